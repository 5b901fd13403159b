"""What arrays of transistors and of resistors share: patterns, tracks, taps and wells."""
