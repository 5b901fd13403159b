"""What all arrays but those of capacitors share: patterns, tracks, taps and wells."""
