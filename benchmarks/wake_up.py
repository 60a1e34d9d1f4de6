"""Access delay and collisions when many devices wake together, beside a model of LTE."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import _test_support  # noqa: F401
from rmaccess.sim._sweep.plots import COLOURS, DOTS_PER_INCH
from support.wake_up import FRAME_S, Lte, TwoStep, arrive, wake_up

DEVICES = (10, 20, 50, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10_000)
DEVICES_PER_POINT = 1000  # at least: small crowds wake several times
PROCEDURES = {"Two steps, Reed-Muller": TwoStep, "Four steps, 54 preambles (model)": Lte}
ROW = "{:<34}{:>8}{:>9}{:>10}{:>9}{:>7}{:>12}{:>11}"
STEADY_RATE = 4000  # devices per second
BURST_S, RECOVERY_S = 1, 8


def simulate(procedure: type, devices: int, seed: int) -> Any:
    return wake_up(procedure, devices, runs=-(-DEVICES_PER_POINT // devices), seed=seed)


def print_json(devices: int, seed: int) -> None:
    result = simulate(TwoStep, devices, seed)
    figures = {
        "got_in": result.got_in,
        "median_s": result.delay_s(50),
        "p95_s": result.delay_s(95),
        "tries": result.tries,
        "collisions": result.collisions,
    }
    rounded = {name: round(float(value), 4) for name, value in figures.items()}
    print(json.dumps({"devices": devices, **rounded, "false_ids": result.false_ids}))


def print_steady(seconds: int, seed: int) -> None:
    phases = [(STEADY_RATE, seconds), (3 * STEADY_RATE, BURST_S), (STEADY_RATE, RECOVERY_S)]
    result, frames = arrive(TwoStep, phases, seed=seed), round(1 / FRAME_S)
    rates = [rate for rate, length in phases for _ in range(length)]
    print("second  new devices  mean backlog")
    for second, rate in enumerate(rates):
        print(f"{second:>6}{rate:>13}{np.mean(result.backlog[second * frames :][:frames]):>14.0f}")
    print(f"{result.got_in:.5f} got in, in {result.tries:.3f} tries; {result.false_ids} false IDs")


def measure(name: str, devices: int, seed: int) -> Any:
    result = simulate(PROCEDURES[name], devices, seed)
    delays = (f"{result.delay_s(percentile):.2f} s" for percentile in (50, 95))
    cost = f"{result.tries:.2f}", f"{result.collisions:.3f}", result.false_ids
    print(ROW.format(name, devices, f"{result.got_in:.4f}", *delays, *cost), flush=True)
    return result


def plot(results: dict[str, list[Any]], path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    delay, collisions = figure.subplots(1, 2, sharex=True)
    for (name, points), colour, marker in zip(results.items(), COLOURS[1:], "os", strict=False):
        style = {"color": colour, "marker": marker, "markersize": 5}
        delay.loglog(DEVICES, [p.delay_s(50) for p in points], label=name, **style)
        delay.loglog(DEVICES, [p.delay_s(95) for p in points], ":", markerfacecolor="w", **style)
        collisions.semilogx(DEVICES, [p.collisions for p in points], label=name, **style)
    delay.set_ylabel("Access delay (s): median, and 95% dotted")
    delay.set_yticks([0.2, 0.5, 1, 2, 4])
    delay.yaxis.set_major_formatter("{x:g}")
    collisions.set(ylabel="Share of tries lost to collisions", ylim=(-0.02, 1))
    for axes in (delay, collisions):
        axes.set_xlabel("Devices that wake together")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.grid(alpha=0.3)
    delay.legend()
    figure.savefig(path, dpi=DOTS_PER_INCH)


def count(text: str) -> int:
    if not 1 <= int(text) <= 10**6:
        raise argparse.ArgumentTypeError(f"must be from 1 to 1000000, not {text}")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the curves here")
    job.add_argument("--devices", type=count, help="only a crowd of this size")
    job.add_argument(
        "--steady",
        type=count,
        metavar="SECONDS",
        help=f"{STEADY_RATE} new devices per second for so long, then a burst of three times that",
    )
    parser.add_argument("--json", action="store_true", help="two steps only, one line per crowd")
    parser.add_argument("--seed", type=count, default=1)
    given = parser.parse_args()
    if given.json and (given.plot or given.steady):
        parser.error("--json goes with neither --plot nor --steady")
    crowds = [given.devices] if given.devices else DEVICES
    if given.steady:
        print_steady(given.steady, given.seed)
    elif given.json:
        for devices in crowds:
            print_json(devices, given.seed)
    else:
        headings = "devices", "got in", "median", "95%", "tries", "collisions", "false IDs"
        print(ROW.format("", *headings))
        results = {name: [measure(name, n, given.seed) for n in crowds] for name in PROCEDURES}
        if given.plot:
            plot(results, given.plot)


if __name__ == "__main__":
    main()
