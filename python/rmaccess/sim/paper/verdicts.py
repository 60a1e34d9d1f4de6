"""How measured curves decide a claim."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._sweep.rows import SweepRow, estimate

HOLDS = "holds"
FAILS = "does not hold"
IN_PART = "holds in part"
UNDECIDED = "within sampling error"
#: No measurement could have refuted it, so none is counted in its favour.
BY_CONSTRUCTION = "true by construction"

CAPACITY_SHARE = 0.9

Curve = Sequence[SweepRow]


class Claim(NamedTuple):
    claim: str
    measured: str
    verdict: str


def decided(holds: bool) -> str:
    return HOLDS if holds else FAILS


def weighed(*, shown: bool, refuted: bool) -> str:
    """Too few slots show nothing and refute nothing, so they never make a claim hold."""
    return FAILS if refuted else HOLDS if shown else UNDECIDED


def combined(verdicts: Iterable[str]) -> str:
    """Of a claim with several parts."""
    kinds = set(verdicts)
    if len(kinds) == 1:
        return kinds.pop()
    if kinds == {HOLDS, UNDECIDED}:
        return UNDECIDED
    return FAILS if kinds == {FAILS, UNDECIDED} else IN_PART


def better(first: Curve, second: Curve, measure: str = "found") -> str:
    """The first is better if its interval clears the other's somewhere, and never the reverse."""
    if measure != "found":  # an error, of which less is better
        first, second = second, first
    pairs = [
        (estimate(one, measure), estimate(other, measure))
        for one, other in zip(first, second, strict=True)
    ]
    wins = any(one.low > other.high for one, other in pairs)
    loses = any(one.high < other.low for one, other in pairs)
    if wins and loses:
        return IN_PART
    return decided(wins) if wins or loses else UNDECIDED


def crossing(curve: Curve, setting: str) -> float | None:
    """Where the curve first passes the share that we call capacity, by linear interpolation."""
    for one, other in itertools.pairwise(curve):
        if (one.found >= CAPACITY_SHARE) != (other.found >= CAPACITY_SHARE):
            start, end = getattr(one, setting), getattr(other, setting)
            return start + (end - start) * (CAPACITY_SHARE - one.found) / (other.found - one.found)
    return None
