"""The parts of a Tiny Tapeout tile."""
