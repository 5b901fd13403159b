name: own_trimmed_resistor
cell: pseudo_resistor
pseudo_resistor: tunable
supply: 1.5V
trim: [resistance]
targets:
  resistance: {min: 30GOhm, max: 50GOhm}
  power: {max: 40nW}
