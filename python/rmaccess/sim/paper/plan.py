"""The curves of the paper's section VI, with its parameters."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .._sweep.point import Point
from .._sweep.rows import SweepRow

PAPER_TRIALS = 2000
QUICK_TRIALS = 125
MANY_USERS_SNR_DB = 20
ENSEMBLE_FALSE_ALARM = 1e-3
PAPER_ITERATIONS = 5

SNRS_DB = range(-10, 6)
USERS = {8: (1, *range(2, 25, 2)), 10: (1, *range(4, 49, 4))}
ENSEMBLE_USERS = {8: (1, *range(2, 45, 2)), 10: (1, *range(8, 65, 8), *range(68, 97, 4))}
ITERATIONS = range(1, 11)
CONVERGENCE_USERS = (4, 8, 10, 12, 14, 16)
SHUFFLES = {8: 4, 10: 8}
LISTS = {8: ("2x2", "4"), 10: ("4x2", "8")}  # the same number of paths: spread, and all at the top

# Past its capacity the ensemble works to its limit on every slot, so it gets a share of the trials.
_ENSEMBLE_SHARES = {
    8: {"fast": 1, "balanced": 1, "thorough": 1 / 5},
    10: {"fast": 1 / 2, "balanced": 1 / 4, "thorough": 1 / 20},
}
_LEAST_TRIALS = 8
# One user costs microseconds, so even a quick run affords the paper's number of trials.
_ONE_USER_TRIALS_FACTOR = PAPER_TRIALS // QUICK_TRIALS

LAYERS, LIST = "layer-by-layer", "layer-by-layer:list=2x2"
SHIFTS, SHUFFLED = "shift-multiply", "shift-multiply:shuffles=4"
LEAST_SQUARES = "successive"  # Algorithm 1 once, then a least-squares fit
BALANCED = "ensemble:balanced"
ONE_USER_SEARCHES = (LAYERS, LIST, SHIFTS, SHUFFLED)


def searches(m: int) -> list[str]:
    """The option that each layer-by-layer search adds to "iterative" or "successive"."""
    return ["", *(f":list={widths}" for widths in LISTS[m])]


def baselines(m: int) -> list[str]:
    return [f"successive:shuffles={shuffles}" for shuffles in (1, SHUFFLES[m])]


def paper_algorithms(m: int) -> list[str]:
    ours = [kind + search for search in searches(m) for kind in ("successive", "iterative")]
    return baselines(m) + ours


def ensembles(m: int) -> list[str]:
    return [f"ensemble:{effort}" for effort in _ENSEMBLE_SHARES[m]]


def after_iterations(count: int) -> str:
    return "iterative" if count == PAPER_ITERATIONS else f"iterative:iterations={count}"


def plan(trials: int, seed: int) -> list[Point]:
    def point(m: int, users: int, snr_db: float, channel: str, algorithm: str, n: int) -> Point:
        false_alarm = ENSEMBLE_FALSE_ALARM if algorithm.startswith("ensemble") else None
        return Point(m, users, snr_db, channel, algorithm, false_alarm, False, "paper", seed, n)

    def crowded(m: int, algorithm: str, counts: Iterable[int], n: int = trials) -> list[Point]:
        return [point(m, users, MANY_USERS_SNR_DB, "rayleigh", algorithm, n) for users in counts]

    lone_trials = max(trials, min(trials * _ONE_USER_TRIALS_FACTOR, PAPER_TRIALS))
    points = [
        point(8, 1, snr_db, "fixed", algorithm, trials if algorithm == BALANCED else lone_trials)
        for algorithm in (*ONE_USER_SEARCHES, LEAST_SQUARES, BALANCED)
        for snr_db in SNRS_DB
    ]
    for m, shares in _ENSEMBLE_SHARES.items():
        for algorithm in paper_algorithms(m):
            points += crowded(m, algorithm, USERS[m])
        for algorithm, share in zip(ensembles(m), shares.values(), strict=True):
            fewer = min(trials, max(round(trials * share), _LEAST_TRIALS))
            points += crowded(m, algorithm, ENSEMBLE_USERS[m], fewer)
    for count in ITERATIONS:
        points += crowded(8, after_iterations(count), CONVERGENCE_USERS)
    return list(dict.fromkeys(points))


@dataclass(frozen=True)
class Curves:
    """Picks the plan's curves out of its results."""

    rows: Sequence[SweepRow]

    def against_snr(self, algorithm: str) -> list[SweepRow]:
        return self._select(8, "fixed", algorithm)

    def against_users(self, m: int, algorithm: str) -> list[SweepRow]:
        return self._select(m, "rayleigh", algorithm)

    def at_users(self, users: int, algorithm: str) -> SweepRow:
        return next(row for row in self.against_users(8, algorithm) if row.users == users)

    def against_iterations(self, users: int) -> list[SweepRow]:
        return [self.at_users(users, after_iterations(count)) for count in ITERATIONS]

    def microseconds(self, algorithm: str) -> float:
        """The time of one slot with one user: the median over the SNRs."""
        return 1e6 * statistics.median(row.seconds for row in self.against_snr(algorithm))

    def _select(self, m: int, channel: str, algorithm: str) -> list[SweepRow]:
        wanted = (m, channel, algorithm)
        return [row for row in self.rows if (row.m, row.channel, row.algorithm) == wanted]
