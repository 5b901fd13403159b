cell: amplifier
ota: current_reuse
pseudo_resistor: tunable
supply: 1.5V
load: 5pF
measure: {noise_band: [1Hz, 200Hz]}
targets:
  gain: {min: 46dB, max: 47dB}
  low_cutoff: {max: 1Hz}
  high_cutoff: {min: 200Hz}
  noise: {max: 2.5uV}
  power: {max: 2uW}
  phase_margin: {min: 60deg}
draft: true
