cell: ota
ota: nested_mirror
output: single
supply: 1.8V
load: 500pF
targets:
  open_loop_gain: {min: 70dB}
  unity_gain_frequency: {min: 300kHz}
  phase_margin: {min: 65deg}
  power: {max: 60uW}
draft: true
