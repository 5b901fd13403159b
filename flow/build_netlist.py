"""The `build` command for a spec with a netlist."""
