name: own_trimmed_bands
cell: amplifier
ota: recycling_folded_cascode
pseudo_resistor: tunable
supply: 1.8V
load: 3pF
corners: {process: [tt, ss, ff, sf, fs], temperature: [15, 40]}
trim: [low_cutoff, high_cutoff]
targets:
  gain: {min: 29dB, max: 31dB}
  low_cutoff: {min: 16Hz, max: 25Hz}
  high_cutoff: {min: 1.8kHz, max: 2.4kHz}
  power: {max: 2uW}
settings:
  spikes: {low_cutoff: {min: 240Hz, max: 360Hz}, high_cutoff: {min: 6kHz, max: 8kHz}}
