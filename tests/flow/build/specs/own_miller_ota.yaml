cell: ota
ota: two_stage_miller
supply: 1.8V
load: 5pF
targets:
  open_loop_gain: {min: 75dB}
  unity_gain_frequency: {min: 3MHz}
  slew_rate: {min: 2V/us}
  phase_margin: {min: 60deg}
  power: {max: 300uW}
draft: true
