cell: ota
ota: recycling_folded_cascode
output: differential
supply: 1.5V
load: 5pF
targets:
  open_loop_gain: {min: 85dB}
  unity_gain_frequency: {min: 500kHz}
  phase_margin: {min: 65deg}
  power: {max: 10uW}
draft: true
