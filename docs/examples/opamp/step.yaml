name: opamp
cell: custom
netlist: opamp.spice
layout: opamp.gds
testbenches: [tb/step.spice]
targets:
  rise_time: {max: 200ns}
  overshoot: {max: 15%}
