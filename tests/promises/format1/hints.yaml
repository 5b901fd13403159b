matched: [[M5, M6]]
unmatched: [M3]
mirrored_nets: [[inp, inn]]
sensitive_nets: [x]
currents: {out: 2mA}
supply: vdd
ground: vss
max_width: 40um
recognise: true
