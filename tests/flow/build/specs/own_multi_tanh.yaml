cell: ota
ota: multi_tanh
supply: 1.2V
load: 2pF
targets:
  transconductance: {min: 1.8uS, max: 2.2uS}
  linear_range: {min: 120mV}
  phase_margin: {min: 70deg}
  power: {max: 20uW}
draft: true
