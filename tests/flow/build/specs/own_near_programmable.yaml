# The nearest to programmable_amp that passes: its main setting, with no target on THD.
name: own_near_programmable
cell: two_stage_amplifier
stages:
  - {ota: nested_mirror, pseudo_resistor: source_follower}
  - {ota: nested_mirror, pseudo_resistor: source_follower}
supply: 1V
load: 30pF
measure: {noise_band: [100Hz, 10kHz], thd_input: 1mV, thd_frequency: 4kHz}
temperature: 37
corners: {process: [tt, ss, ff, sf, fs], supply: 2%, temperature: [25, 37, 42]}
trim: [low_cutoff, high_cutoff]
targets:
  gain: {min: 54.4dB, max: 55.4dB}
  low_cutoff: {max: 1.4Hz}
  high_cutoff: {min: 10kHz}
  power: {min: 2.4uW, max: 3.28uW}
  phase_margin: {min: 60deg}
