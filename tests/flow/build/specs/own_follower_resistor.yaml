cell: pseudo_resistor
pseudo_resistor: source_follower
supply: 1.8V
targets:
  resistance: {min: 45GOhm, max: 55GOhm}
  power: {max: 50nW}
draft: true
