"""Unsourced random access: the Eb/N0 at which 90% of the users deliver 100 bits each.

A frame has 30,000 complex channel uses and one antenna. Fading is Rayleigh, constant and unknown.
A user's 100 bits are its ID and its payload, and it sends them in a random one of the frame's
packets. Eb counts every chip that it sends.
"""

import argparse
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

import rmaccess as rm
from rmaccess import sim
from rmaccess.sim._sweep.plots import COLOURS, DOTS_PER_INCH

BITS = 100
CHANNEL_USES = 30_000
DELIVERED = 0.9
USERS_PER_POINT = 30_000
LOADS = (100, 300, 400, 500, 600, 650, 700, 750)
LOWEST_DB, HIGHEST_DB = 10, 40

# Eb/N0 in dB by users, from reference/N1 of github.com/and-kirill/t_error_coded_cs.
PUBLISHED = {
    "Polar codes, T-fold ALOHA (published)": {
        **{100: 9.75, 200: 9.90, 300: 10.20, 400: 10.82, 500: 12.17, 550: 13.45},
        **{600: 15.85, 620: 17.64, 640: 21.21, 648: 25.49, 650: 35.0},
    },
    "Converse bound (published)": {100: 7.48, 300: 7.44, 500: 7.38, 799: 7.37},
}


@dataclass
class Scheme:
    m: int
    payload_symbols: int
    wrong_payloads: int = 0

    def __post_init__(self) -> None:
        self.payload_bytes = math.ceil((BITS - math.log2(rm.id_count(self.m))) / 8)
        self.chips = (1 + self.payload_symbols) << self.m
        self.packets = CHANNEL_USES // self.chips

    def __str__(self) -> str:
        return f"m = {self.m}, {self.packets} packets of {self.chips} chips"

    def delivered(self, users: int, ebn0_db: float) -> float:
        """The same seed at every Eb/N0 keeps this smooth enough to solve."""
        rng = np.random.default_rng(users)
        frames = math.ceil(USERS_PER_POINT / users)
        counts = rng.multinomial(users, np.full(self.packets, 1 / self.packets), frames).ravel()
        snr_db = ebn0_db + 10 * math.log10(BITS / self.chips)
        size, symbols = self.payload_bytes, self.payload_symbols
        slots, truth = sim.make_slots(
            self.m,
            len(counts),
            counts,
            snr_db,
            payload_bytes=size,
            payload_symbols=symbols,
            seed=rng,
        )
        detector = rm.Detector(self.m, payload_bytes=size, payload_symbols=symbols)
        score = sim.score(detector.detect_batch(slots), truth)
        self.wrong_payloads += score.wrong_payloads
        return score.delivered

    def most_users(self) -> int:
        def surplus(users: float) -> float:
            return self.delivered(round(users), HIGHEST_DB) - DELIVERED

        return int(brentq(surplus, 600, 900, xtol=10))

    def needed_db(self, users: int) -> float:
        def surplus(ebn0_db: float) -> float:
            # Losses to fading fall by a decade in 10 dB, so this is nearly a straight line.
            return math.log((1 - DELIVERED) / (1 - self.delivered(users, ebn0_db) + 1e-9))

        return brentq(surplus, LOWEST_DB, HIGHEST_DB, xtol=0.1)


def measure(scheme: Scheme) -> dict[int, float]:
    most = scheme.most_users()
    print(f"{scheme}: at most {most} users, at {HIGHEST_DB} dB", flush=True)
    curve = {}
    for users in (load for load in LOADS if load < most - 10):
        curve[users] = scheme.needed_db(users)
        print(f"{users:>6} users need {curve[users]:.1f} dB", flush=True)
    print(f"{scheme.wrong_payloads:>6} wrong payloads")
    return curve | {most: HIGHEST_DB}


def plot(curves: dict[str, dict[int, float]], path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, curve), colour, marker in zip(curves.items(), COLOURS[1:], "os", strict=False):
        axes.plot(list(curve), list(curve.values()), marker=marker, color=colour, label=name)
    for (name, curve), dashes in zip(PUBLISHED.items(), ("--", ":"), strict=True):
        axes.plot(list(curve), list(curve.values()), dashes, color="black", label=name)
    axes.set(xlabel="Users in a frame", ylabel="Eb/N0 needed (dB)", ylim=(5, 30))
    axes.set_title("100 bits per user in 30,000 channel uses; Rayleigh fading; 10% lost")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=DOTS_PER_INCH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the curves here")
    path = parser.parse_args().plot
    curves = {str(scheme): measure(scheme) for scheme in (Scheme(8, 3), Scheme(9, 2))}
    if path:
        plot(curves, path)


if __name__ == "__main__":
    main()
