"""Layout files: reading them, DRC, LVS, sign-off and parasitics, and what a netlist asks of one."""
