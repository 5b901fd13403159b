cell: pseudo_resistor
pseudo_resistor: conventional
supply: 1.8V
fixed: {resistor_flavour: nfet_01v8}
targets:
  resistance: {min: 50GOhm, max: 100GOhm}
draft: true
