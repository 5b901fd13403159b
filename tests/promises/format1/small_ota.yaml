name: small_ota
cell: ota
ota: two_stage_miller
load: 2pF
corners: {process: [tt, ss], temperature: [27, 50]}
targets:
  open_loop_gain: {min: 60dB}
  unity_gain_frequency: {min: 1MHz}
  physical_noise: {max: 100uV}
  yield: {min: 80%}
