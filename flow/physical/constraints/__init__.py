"""Works out the layout constraints of a designer's own netlist and hints."""
