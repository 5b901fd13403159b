name: own_trimmed_follower
cell: pseudo_resistor
pseudo_resistor: source_follower
supply: 1.8V
temperature: 37
corners: {process: [tt, ss, ff, sf, fs], supply: 5%, temperature: [20, 37, 45]}
trim: [resistance]
targets:
  resistance: {min: 80GOhm, max: 130GOhm}
  area: {max: 5000um2}
