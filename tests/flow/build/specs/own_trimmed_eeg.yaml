name: own_trimmed_eeg
cell: amplifier
ota: folded_cascode
pseudo_resistor: source_follower
supply: 1.5V
load: 2pF
measure: {noise_band: [1Hz, 100Hz]}
corners: {process: [tt, ss, ff, sf, fs], temperature: [15, 40]}
trim: [low_cutoff]
targets:
  gain: {min: 33dB, max: 35dB}
  low_cutoff: {min: 0.4Hz, max: 0.9Hz}
  high_cutoff: {min: 150Hz}
  noise: {max: 6uV}
  power: {max: 1uW}
