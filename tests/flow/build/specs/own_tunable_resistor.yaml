cell: pseudo_resistor
pseudo_resistor: tunable
supply: 1.8V
targets:
  resistance: {min: 7.5GOhm, max: 8.5GOhm}
draft: true
