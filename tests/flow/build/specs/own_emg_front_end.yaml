name: own_emg_front_end
cell: amplifier
ota: two_stage_miller
pseudo_resistor: ratioed
bias: internal
buffer: true
electrode: dry
supply: 1.8V
load: 30pF
load_resistance: 1MOhm
measure: {noise_band: [20Hz, 500Hz], rejection_frequency: 50Hz, electrode_offset: 300mV}
corners: {process: [tt, ss, ff], supply: 5%, temperature: [0, 50]}
targets:
  gain: {min: 33dB, max: 35dB}
  low_cutoff: {min: 5Hz, max: 20Hz}
  high_cutoff: {min: 500Hz}
  noise: {max: 8uV}
  cmrr: {min: 50dB}
  recovery_time: {max: 1s}
  power_up_time: {max: 1s}
  power: {max: 15uW}
  phase_margin: {min: 60deg}
  yield: {min: 95%}
