"""The netlist of several channels, cut down to what one simulation needs."""
