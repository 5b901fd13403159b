"""A user's own ngspice deck, read so that it can run at any corner and on either netlist."""
