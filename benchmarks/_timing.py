"""Times detectors in FFT units, so that figures carry over between machines."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import fft


def best_seconds(job: Callable[[], object], repeats: int) -> float:
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        best = min(best, time.perf_counter() - start)
    return best


def cpu_seconds(job: Callable[[], object]) -> float:
    """Of all threads."""
    start = time.process_time()
    job()
    return time.process_time() - start


def fft_unit(m: int) -> float:
    """Seconds per row for SciPy's FFT of 65536 / N complex64 rows of length N, best of 100."""
    # Until the allocator has seen a large block, fresh pages for each result can double the time.
    np.ones(16 << 20, np.uint8)
    rows = np.ones((65536 >> m, 1 << m), np.complex64)
    return best_seconds(lambda: fft.fft(rows), 100) / len(rows)


def cpu_units(job: Callable[[], object], repeats: int = 7) -> float:
    """The process's CPU time in FFT units at m = 8: the best of each, measured by turns."""
    unit = seconds = float("inf")
    for _ in range(repeats):
        unit, seconds = min(unit, fft_unit(8)), min(seconds, cpu_seconds(job))
    return seconds / unit


def resident_megabytes(*, peak: bool = False) -> float:
    # Not ru_maxrss, which a process inherits from the one that started it.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:" if peak else "VmRSS:")[2].split()[0]) / 1024
