"""The circuit, linearised at its operating point. It steers and explains, and never judges."""
