cell: capacitor_array
unit: 50fF
capacitors: {c1: 1, c2: 2, c4: 4, c8: 8, c16: 16}
switched: true
targets:
  ratio_error: {max: 2%}
draft: true
