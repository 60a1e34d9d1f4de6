"""Access delay and collisions when many devices wake together, beside a model of LTE."""

import argparse
import sys
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from rmaccess.sim._sweep.plots import COLOURS, DOTS_PER_INCH

# The tests run the same simulation, with fewer devices.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.wake_up import Lte, TwoStep, wake_up

DEVICES = (10, 20, 50, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10_000)
DEVICES_A_POINT = 1000  # at least: small crowds wake several times
PROCEDURES = {"Two steps, Reed-Muller": TwoStep, "Four steps, 54 preambles (model)": Lte}
ROW = "{:<34}{:>8}{:>9}{:>10}{:>9}{:>12}{:>11}"


def measure(name: str, devices: int) -> Any:
    result = wake_up(PROCEDURES[name], devices, runs=-(-DEVICES_A_POINT // devices))
    delays = (f"{result.delay_s(percentile):.2f} s" for percentile in (50, 95))
    shares = f"{result.got_in:.4f}", f"{result.collisions:.3f}"
    print(ROW.format(name, devices, shares[0], *delays, shares[1], result.false_ids), flush=True)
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
    delay.set_yticks([0.2, 0.5, 1, 2, 5, 10])
    delay.yaxis.set_major_formatter("{x:g}")
    collisions.set(ylabel="Share of tries lost to collisions", ylim=(-0.02, 1))
    for axes in (delay, collisions):
        axes.set_xlabel("Devices that wake together")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.grid(alpha=0.3)
    delay.legend()
    figure.savefig(path, dpi=DOTS_PER_INCH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the curves here")
    path = parser.parse_args().plot
    print(ROW.format("", "devices", "got in", "median", "95%", "collisions", "false IDs"))
    results = {name: [measure(name, devices) for devices in DEVICES] for name in PROCEDURES}
    if path:
        plot(results, path)


if __name__ == "__main__":
    main()
