"""Works out a designer's intent from their own netlist and hints."""
