"""Prints ten seconds of a synthetic ECG as CSV: python docs/examples/heartbeat.py > beat.csv"""

import math

RATE, SECONDS, BEAT = 360, 10, 0.83
# The P, Q, R, S and T waves: seconds into the beat, height in mV, and width in seconds.
WAVES = (
    (0.20, 0.12, 0.025),
    (0.37, -0.15, 0.008),
    (0.40, 1.10, 0.010),
    (0.43, -0.25, 0.009),
    (0.65, 0.30, 0.045),
)

print("time (s),lead II (mV)")
for sample in range(RATE * SECONDS):
    time = sample / RATE
    bumps = (mv * math.exp(-(((time % BEAT - at) / width) ** 2) / 2) for at, mv, width in WAVES)
    print(f"{time:.6f},{sum(bumps):.4f}")
