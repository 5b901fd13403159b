"""Time and memory to read ten seconds of an hour's CSV recording, against those of a minute's.

python -m benchmarks.recordings
"""

import math
import time
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

from flow.recordings.reader import read_recording
from flow.recordings.recording import Excerpt

RATE, REPEATS = 360, 5
MOST = 2.0  # times the minute's cost


def write(path: Path, seconds: int) -> Path:
    with path.open("w") as file:
        file.write("time (s),MLII (mV),V5 (mV)\n")
        rows = range(seconds * RATE)
        file.writelines(f"{n / RATE:.6f},{math.sin(n / 9):.3f},0.{n % 1000:03}\n" for n in rows)
    return path


def cost(excerpt: Excerpt) -> tuple[float, float]:
    """Seconds of processor time, and the peak of memory in megabytes."""
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        read_recording(excerpt)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    read_recording(excerpt)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def main() -> None:
    with TemporaryDirectory() as folder:
        minute, hour = write(Path(folder, "minute.csv"), 60), write(Path(folder, "hour.csv"), 3600)
        base = cost(Excerpt(minute))
        costs = {"first": cost(Excerpt(hour)), "last": cost(Excerpt(hour, start=3590))}
    print(f"the first 10 s of a minute: {base[0]:.3f} s, {base[1]:.1f} MB")
    for name, (seconds, megabytes) in costs.items():
        print(
            f"the {name} 10 s of an hour: {seconds:.3f} s ({seconds / base[0]:.2f} times), "
            f"{megabytes:.1f} MB ({megabytes / base[1]:.2f} times)"
        )
    within = all(own <= MOST * other for own, other in zip(costs["first"], base, strict=True))
    raise SystemExit(0 if within else 1)


if __name__ == "__main__":
    main()
