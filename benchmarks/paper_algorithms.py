"""The speed of the paper's algorithms: each SIMD target, literal NumPy, and two threads."""

import os
from collections.abc import Callable
from functools import partial
from statistics import median

# The NumPy version is timed on one thread too.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from rich.console import Console
from rich.table import Table

import _test_support  # noqa: F401
import rmaccess as rm
from _timing import best_seconds, fft_unit
from rmaccess import sim
from rmaccess._native import kernel
from support import paper_equations

M = 8
LITERAL_SLOTS = 5
REPEATS = 5
THREAD_PAIRS = 31


def measure(
    algorithm: rm.Algorithm, users: int, count: int, literal: Callable[..., object]
) -> list[str]:
    slots, _ = sim.make_slots(M, count, users, seed=1)
    unit = fft_unit(M)

    def units(threads: int = 1, repeats: int = REPEATS) -> float:
        detector = rm.Detector(M, algorithm, threads=threads)
        return best_seconds(lambda: detector.detect_batch(slots), repeats) / count / unit

    by_target = []
    for target in kernel.simd_targets():
        kernel.force_simd_target(target)
        by_target.append(units())
    kernel.force_simd_target(None)
    numpy_seconds = best_seconds(lambda: [literal(slot) for slot in slots[:LITERAL_SLOTS]], 2)
    return [
        *(f"{cost:.3g}" for cost in by_target),
        f"{numpy_seconds / LITERAL_SLOTS / unit:.0f}",
        # In pairs, because a shared machine's speed drifts.
        f"{median(units(1, 1) / units(2, 1) for _ in range(THREAD_PAIRS)):.2f}",
    ]


def main() -> None:
    title = f"FFT units per slot at m = {M}; one unit is {fft_unit(M) * 1e6:.2f} µs"
    table = Table("algorithm", *kernel.simd_targets(), "NumPy", "2 threads, ×", title=title)
    table.add_row(
        "Algorithm 1", *measure(rm.LayerByLayer(), 1, 50_000, paper_equations.layer_by_layer)
    )
    table.add_row(
        "Shift and multiply",
        *measure(rm.ShiftMultiply(), 1, 10_000, paper_equations.shift_multiply),
    )
    iterative = rm.Iterative(rm.LayerByLayer((4,)), max_users=8)
    literal = partial(paper_equations.iterative, max_users=8, widths=(4,))
    table.add_row("Algorithm 2, list [4], 8 users", *measure(iterative, 8, 4000, literal))
    Console(width=100).print(table)


if __name__ == "__main__":
    main()
