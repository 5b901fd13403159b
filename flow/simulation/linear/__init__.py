"""The circuit, linearised at its operating point: slopes that steer and explain, and never judge."""
