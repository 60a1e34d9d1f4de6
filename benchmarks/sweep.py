"""What a sweep costs beside detection: making and scoring slots, threads, and memory."""

import subprocess
import sys
from functools import partial

import rmaccess as rm
from _timing import best_seconds, fft_unit
from rmaccess import sim
from rmaccess.sim._sweep.point import Point, batch, detector_for

CASES = [
    *((8, users, "rayleigh") for users in (0, 1, 8, 16, 24)),
    *((m, users, "rayleigh") for m, users in ((4, 1), (6, 4), (10, 16), (10, 48))),
    (8, 8, "rayleigh:max-delay=16"),
    (8, 8, "rayleigh:paths=3:max-delay=16"),
]
REPEATS = 5
PEAK_MEMORY = """
import resource, sys
from rmaccess import sim
sim.sweep(8, 1, 0, "layer-by-layer", trials=int(sys.argv[1]), threads=2)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def overhead() -> None:
    print("FFT units per slot, in a sweep's batches, against Ensemble('fast')")
    print(
        f"{'m':>3} {'users':>5} {'channel':30} {'make':>7} {'score':>7} {'detect':>8} {'ratio':>6}"
    )
    for m, users, channel in CASES:
        point = Point(m, users, 20, channel, "fast", 1e-3, False, "spread", seed=0, trials=1)
        slots, truth = batch(point, 0)
        detect = partial(detector_for(point).detect_batch, slots)
        unit = fft_unit(m)
        make, score, detection = (
            best_seconds(work, REPEATS) / unit / len(slots)
            for work in (partial(batch, point, 0), partial(sim.score, detect(), truth), detect)
        )
        print(
            f"{m:3} {users:5} {channel:30} {make:7.1f} {score:7.1f} {detection:8.1f} "
            f"{(make + score) / detection:6.2f}"
        )


def threads() -> None:
    work = partial(sim.sweep, 8, [8, 16], 20, rm.Ensemble("fast"), trials=3000)
    one, two = (best_seconds(partial(work, threads=n), REPEATS) for n in (1, 2))
    print(f"\nA sweep on two threads is {one / two:.2f} times as fast as on one")


def memory() -> None:
    print("\nPeak memory of a sweep")
    for trials in (20_000, 1_000_000):
        megabytes = float(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, str(trials)]))
        print(f"{trials:9} trials {megabytes:6.1f} MB")


if __name__ == "__main__":
    overhead()
    threads()
    memory()
