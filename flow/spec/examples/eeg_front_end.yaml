# One EEG channel on three analog pins, for a scalp at room temperature.
name: eeg_front_end
cell: amplifier
ota: recycling_folded_cascode
pseudo_resistor: ratioed
output: single
bias: internal
buffer: true
electrode: wet
supply: 1.8V
load: 30pF
load_resistance: 1MOhm
measure:
  noise_band: [1Hz, 100Hz]
  rejection_frequency: 50Hz
  thd_input: 1mV
  thd_frequency: 10Hz
  electrode_offset: 300mV
corners: {process: [tt, ss, ff, sf, fs], supply: 5%, temperature: [15, 27, 40]}
targets:
  gain: {min: 39dB, max: 41dB}
  low_cutoff: {max: 0.5Hz}
  high_cutoff: {min: 100Hz}
  noise: {max: 2.8uV}
  cmrr: {min: 60dB}
  psrr: {min: 50dB}
  input_impedance: {min: 100MOhm}
  thd: {max: 1%, typical: true}
  recovery_time: {max: 5s}
  power_up_time: {max: 10s}
  power: {max: 15uW}
  phase_margin: {min: 60deg}
  area: {max: 65000um2}
  yield: {min: 95%}
