name: opamp
cell: ota
netlist: opamp.spice
layout: opamp.gds
pins: {inp: VP, inn: VN, out: VOUT}
drive: {IBIAS: 5uA}
load: 5pF
targets:
  open_loop_gain: {min: 70dB}
  unity_gain_frequency: {min: 2MHz}
  phase_margin: {min: 55deg}
