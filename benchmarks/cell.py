"""Two-step access on simulated radios that each have their own clock."""

import argparse
import time
from collections import Counter
from typing import Any

import numpy as np

import _test_support  # noqa: F401
from _timing import fft_unit
from rmaccess import air
from support import cell as scenarios

ROUNDS_PER_CELL = 3


def print_same_slot(cells: int) -> None:
    for paths in (1, 3):
        runs = [
            scenarios.same_slot(12, ROUNDS_PER_CELL, seed, radios={"paths": paths})
            for seed in range(cells)
        ]
        tries = [each for cell in runs for each in cell.tries]
        print(
            f"12 devices in one slot, paths: {paths}, {len(tries)} tries: "
            f"{np.mean([o.admitted for cell in runs for o in cell.outcomes]):.3f} admitted, "
            f"{sum(cell.false_ids for cell in runs)} false IDs\n"
            f"  paths arrive from {min(t.first_delay for t in tries):.1f} "
            f"to {max(t.last_delay for t in tries):.1f} chips, "
            f"at worst {max(abs(t.frequency_error) for t in tries):.2%} of a subcarrier off"
        )


def print_near_and_far(cells: int) -> None:
    for target in (None, 20):
        runs = [scenarios.near_and_far(8, ROUNDS_PER_CELL, seed, target) for seed in range(cells)]
        print(f"8 in one slot over 50 dB, target_snr_db {target}: {summary(runs)}")


def summary(cells: list[Any]) -> str:
    outcomes = [outcome for cell in cells for outcome in cell.outcomes]
    tries = Counter(outcome.tries for outcome in outcomes)
    return (
        f"{sum(outcome.admitted for outcome in outcomes)} of {len(outcomes)} got in, "
        f"after at most {max(outcome.frames for outcome in outcomes)} frames; "
        f"tries {dict(sorted(tries.items()))}; {sum(cell.false_ids for cell in cells)} false IDs"
    )


def print_answers(cells: int) -> None:
    for name, tries, options in (
        ("other IDs", 5000 * cells, {}),
        ("IDs one bit away", 1000 * cells, {"neighbours": True}),
        ("other IDs, 5 dB", 5000 * cells, {"snr_db": 5}),
    ):
        recognised, mistaken = scenarios.answer_errors(tries, 1, **options)
        print(
            f"full beacons for {name}: {recognised:.4f} of answers recognised; "
            f"taken for its own in {mistaken:.4%} of {tries} tries"
        )


def print_readings() -> None:
    from support.readings import deliver_readings  # only this needs GNU Radio

    run = deliver_readings(100, 10, seed=1)
    tries = Counter(outcome["tries"] for outcome in run.outcomes)
    print(
        f"{sum(map(len, run.received.values()))} readings put out; exactly those sent, in order: "
        f"{run.received == run.sent}; tries {dict(sorted(tries.items()))}\n"
        f"  of {run.frames} beacons, {run.lost_beacons} were lost, and {run.lost_answers} lost "
        "their answers"
    )


def print_load() -> None:
    cell, frames = scenarios.Cell(1, 1), 50
    cell.run(20)
    spent_s = {station: timed(station) for station in (cell.access_point, cell.devices[1])}
    cell.run(frames)
    for station, pushes_s in spent_s.items():
        units = sum(pushes_s) / frames / fft_unit(8)
        print(f"{type(station).__name__} in an idle cell: {units:.0f} FFT units per frame")


def timed(station: air.AccessPoint | air.Device) -> list[float]:
    """The CPU time of each of its pushes from now on."""
    push, spent_s = station.push, []

    def timed_push(*arguments: Any, **options: Any) -> Any:
        began = time.process_time()
        reports = push(*arguments, **options)
        spent_s.append(time.process_time() - began)
        return reports

    vars(station)["push"] = timed_push
    return spent_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=1, help="how many to draw for each figure")
    parser.add_argument(
        "--readings", action="store_true", help="only a flowgraph of 100 radios, for some minutes"
    )
    given = parser.parse_args()
    if given.readings:
        print_readings()
        return
    cells = given.cells
    print_same_slot(2 * cells)
    print_near_and_far(cells)
    print(f"100 wake together: {summary([scenarios.crowd(100, seed) for seed in range(cells)])}")
    print_answers(cells)
    for mishap in scenarios.MISHAPS:
        runs = [scenarios.after(mishap, 4, seed) for seed in range(cells)]
        print(f"{mishap.__name__.replace('_', ' ')}: {summary(runs)}")
    print_load()


if __name__ == "__main__":
    main()
