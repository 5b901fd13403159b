name: own_trimmed_low_supply
cell: pseudo_resistor
pseudo_resistor: tunable
supply: 0.9V
temperature: 37
corners: {process: [tt, ss, ff, sf, fs], supply: 3%, temperature: [30, 42]}
trim: [resistance]
targets:
  resistance: {min: 200GOhm, max: 300GOhm}
  power: {max: 15nW}
