name: own_trimmed_gate
cell: pseudo_resistor
pseudo_resistor: tunable
fixed: {tuning: pin}
supply: 1.8V
temperature: 37
corners: {process: [tt, ss, ff, sf, fs], temperature: [34, 37, 40]}
trim: [resistance]
targets:
  resistance: {min: 400MOhm, max: 900MOhm}
