cell: amplifier
ota: folded_cascode
pseudo_resistor: tunable
supply: 1.8V
load: 2pF
targets:
  gain: {min: 39.5dB, max: 40.5dB}
  low_cutoff: {max: 10Hz}
  high_cutoff: {min: 5kHz}
  phase_margin: {min: 60deg}
settings:
  quiet: {gain: {min: 29.5dB, max: 30.5dB}}
  spikes: {low_cutoff: {min: 200Hz, max: 300Hz}}
draft: true
