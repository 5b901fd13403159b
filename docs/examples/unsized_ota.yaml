name: unsized_ota
cell: ota
netlist: unsized_ota.spice
load: 2pF
variables:
  w_in: {min: 1, max: 80}
  l_in: {min: 0.3, max: 8}
  w_load: {min: 0.5, max: 40}
  l_load: {min: 0.3, max: 8}
  w_bias: {min: 0.5, max: 20}
  copies: {min: 1, max: 16}
  i_bias: {min: 10n, max: 10u}
targets:
  open_loop_gain: {min: 38dB}
  unity_gain_frequency: {min: 2MHz}
  phase_margin: {min: 60deg}
  offset: {max: 8mV}
  power: {max: 30uW}
