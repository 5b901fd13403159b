cell: amplifier
ota: two_stage_miller
pseudo_resistor: tunable
supply: 1.8V
load: 20pF
fixed: {tuning: pin}
measure: {noise_band: [20Hz, 500Hz]}
targets:
  gain: {min: 26dB, max: 27dB}
  low_cutoff: {min: 10Hz, max: 20Hz}
  high_cutoff: {min: 1kHz}
  noise: {max: 10uV}
  power: {max: 5uW}
  phase_margin: {min: 60deg}
draft: true
