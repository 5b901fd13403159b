cell: amplifier
ota: folded_cascode
pseudo_resistor: conventional
output: differential
reset: true
supply: 1.5V
load: 2pF
measure: {noise_band: [300Hz, 5kHz]}
targets:
  gain: {min: 30dB, max: 31dB}
  low_cutoff: {max: 100Hz}
  high_cutoff: {min: 20kHz}
  noise: {max: 6uV}
  power: {max: 15uW}
  phase_margin: {min: 60deg}
draft: true
