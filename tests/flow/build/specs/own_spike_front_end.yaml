name: own_spike_front_end
cell: amplifier
ota: current_reuse
pseudo_resistor: ratioed
bias: internal
buffer: true
electrode: micro
supply: 1.8V
load: 10pF
load_resistance: 1MOhm
measure: {noise_band: [300Hz, 7kHz], rejection_frequency: 1kHz, electrode_offset: 300mV}
corners: {process: [tt, ss, ff], supply: 5%, temperature: [25, 42]}
targets:
  gain: {min: 37dB, max: 39dB}
  low_cutoff: {min: 80Hz, max: 300Hz}
  high_cutoff: {min: 7kHz}
  noise: {max: 6uV}
  recovery_time: {max: 1s}
  power_up_time: {max: 1s}
  power: {max: 20uW}
  phase_margin: {min: 60deg}
  yield: {min: 95%}
