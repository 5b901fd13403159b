name: small_amp
cell: amplifier
ota: folded_cascode
pseudo_resistor: tunable
supply: 1.8V
load: 1pF
measure: {noise_band: [300Hz, 3kHz]}
corners: {temperature: [27, 37]}
targets:
  gain: {min: 19dB, max: 21dB}
  low_cutoff: {max: 300Hz, typical: true}
  high_cutoff: {min: 3kHz}
  noise: {max: 60uV}
  power: {max: 5uW}
