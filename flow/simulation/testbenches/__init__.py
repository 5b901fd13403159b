"""The testbenches. Each takes a schematic or an extracted netlist alike."""
