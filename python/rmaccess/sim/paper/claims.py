"""The claims of the paper's section VI, each with our measurement and a verdict."""

import itertools
import math
import statistics
from collections.abc import Iterator, Sequence

from ... import id_count
from . import plan
from .figures import PAPER_MULTIPLICATIONS, formula_count
from .labels import label
from .plan import LAYERS, LIST, SHIFTS, SHUFFLED, Curves
from .theory import detection_bound
from .verdicts import (
    BY_CONSTRUCTION,
    FAILS,
    HOLDS,
    UNDECIDED,
    Claim,
    Curve,
    better,
    combined,
    crossing,
    decided,
    weighed,
)

_NEAR_ONE = 0.99
_CLAIMED_SNR_DB = -4
_SAME_ACCURACY = 1e-3  # relative
_CLAIMED_FALSE_ALARM = 1e-7
_CLAIMED_CONVERGING_USERS = 10
_CONVERGED = 0.01  # of the share found after the last iteration
_BUSY_USERS = 12  # where SIC and iterative both still find most users at m = 8


def claims(curves: Curves) -> list[Claim]:
    groups = (_one_user, _cost, _many_users, _taps, _convergence, _false_alarms)
    return [claim for group in groups for claim in group(curves)]


def _one_user(curves: Curves) -> Iterator[Claim]:
    for claim, *pair in (
        ("One user: RM_LLD works at lower SNR than RM_SMD.", LAYERS, SHIFTS),
        ("One user: 4 shuffles improve RM_SMD.", SHUFFLED, SHIFTS),
        ("One user: list [2,2] improves RM_LLD.", LIST, LAYERS),
        ("One user: list [2,2] beats 4 shuffles, with 4 candidates each.", LIST, SHUFFLED),
    ):
        first, second = map(curves.against_snr, pair)
        measured = f"90% found at {_against(first, second, 'snr_db')} dB"
        yield Claim(claim, measured, better(first, second))

    curve = curves.against_snr(LAYERS)
    bounds = {row.snr_db: float(detection_bound(8, row.snr_db)) for row in curve}
    tested = [row for row in curve if bounds[row.snr_db] > 0]  # nothing is under a bound of 0
    under = sum(row.found_high < bounds[row.snr_db] for row in tested)
    over = sum(row.found_low > bounds[row.snr_db] for row in tested)
    yield Claim(
        "Theorem 2 is a lower bound on RM_LLD.",
        f"of {len(tested)} SNRs where it is above 0, RM_LLD is over it beyond sampling error at "
        f"{over} and under it at {under}",
        weighed(shown=over > 0, refuted=under > 0),
    )
    edge, *above = (row for row in curve if row.snr_db >= _CLAIMED_SNR_DB)
    worst = min(above, key=lambda row: row.found)
    yield Claim(
        f"Above {_CLAIMED_SNR_DB} dB, RM_LLD and the bound are close to 1.",
        f"at {edge.snr_db:g} dB, {edge.found:.3f} and {bounds[edge.snr_db]:.3f}; from "
        f"{above[0].snr_db:g} dB on, at least {worst.found:.3f} and {bounds[above[0].snr_db]:.3f}",
        weighed(
            shown=worst.found_low >= _NEAR_ONE,
            refuted=min(worst.found_high, bounds[above[0].snr_db]) < _NEAR_ONE,
        ),
    )


def _cost(curves: Curves) -> Iterator[Claim]:
    for claim, names in (
        ("RM_LLD, RM_SMD and 4 shuffles take {} multiplications.", (LAYERS, SHIFTS, SHUFFLED)),
        ("List [2,2] takes {} multiplications.", (LIST,)),
    ):
        table = ", ".join(str(PAPER_MULTIPLICATIONS[name]) for name in names)
        formula = ", ".join(str(formula_count(name)) for name in names)
        yield Claim(
            claim.format(table), f"the paper's formulas give {formula}", decided(table == formula)
        )
    time = {name: curves.microseconds(name) for name in plan.ONE_USER_SEARCHES}
    yield Claim(
        "RM_LLD costs much less than RM_SMD.",
        f"RM_SMD takes {time[SHIFTS] / time[LAYERS]:.1f} times the CPU time",
        decided(time[SHIFTS] > 2 * time[LAYERS]),
    )
    counts = {name: formula_count(name) or math.nan for name in plan.ONE_USER_SEARCHES}
    growths = [
        (cost[LIST] / cost[LAYERS], cost[SHUFFLED] / cost[SHIFTS]) for cost in (counts, time)
    ]
    yield Claim(
        "A list of 4 adds fewer multiplications, in proportion, than 4 shuffles.",
        "they grow {:.1f} against {:.1f} times; CPU time grows {:.1f} against {:.1f} times "
        "(our shuffles share their transforms)".format(*itertools.chain(*growths)),
        decided(growths[0][0] < growths[0][1]),
    )


def _many_users(curves: Curves) -> Iterator[Claim]:
    for m in plan.USERS:
        plain, shuffled = plan.baselines(m)
        sic, iterative = (
            [kind + search for search in plan.searches(m)] for kind in ("successive", "iterative")
        )
        for claim, pairs in (
            ("RM_LLD serves many more users than RM_SMD, both in SIC", [(sic[0], plain)]),
            (f"{plan.SHUFFLES[m]} shuffles improve RM_SMD", [(shuffled, plain)]),
            ("either list improves RM_LLD", [(name, iterative[0]) for name in iterative[1:]]),
            (
                "for the same number of paths, a wider first layer is better (SIC; iterative)",
                [(names[2], names[1]) for names in (sic, iterative)],
            ),
            (
                "iterative beats SIC (no list; two-layer list; one-layer list)",
                list(zip(iterative, sic, strict=True)),
            ),
        ):
            yield _capacity_claim(
                f"m = {m}: {claim}.",
                [(curves.against_users(m, a), curves.against_users(m, b)) for a, b in pairs],
            )
    longer, shorter = (curves.against_users(m, "iterative") for m in (10, 8))
    shared = set(plan.USERS[8]) & set(plan.USERS[10])
    first, second = ([row for row in curve if row.users in shared] for curve in (longer, shorter))
    yield Claim(
        "Longer sequences serve more users (RM_LLD, iterative; m = 10 against 8).",
        f"90% found with {_against(longer, shorter, 'users')} users",
        better(first, second),
    )


def _capacity_claim(claim: str, pairs: Sequence[tuple[Curve, Curve]]) -> Claim:
    capacities = "; ".join(_against(*pair, "users") for pair in pairs)
    verdict = combined(better(*pair) for pair in pairs)
    return Claim(claim, f"90% found with {capacities} users", verdict)


def _against(first: Curve, second: Curve, setting: str) -> str:
    places = (crossing(curve, setting) for curve in (first, second))
    return " against ".join("(off the plot)" if x is None else f"{x:.1f}" for x in places)


def _taps(curves: Curves) -> Iterator[Claim]:
    pairs = zip(curves.against_snr(LAYERS), curves.against_snr(plan.LEAST_SQUARES), strict=True)
    ratios = [direct.tap_error / fitted.tap_error for direct, fitted in pairs if fitted.found_count]
    gap = max(abs(ratio - 1) for ratio in ratios)
    yield Claim(
        "The direct estimate of h is as accurate as least squares.",
        f"they are the same sum; the ratio of their mean squared errors is within {gap:.0e} of 1",
        BY_CONSTRUCTION if gap < _SAME_ACCURACY else FAILS,
    )

    names = [("iterative" + search, "successive" + search) for search in plan.searches(8)]
    busy = [[curves.at_users(_BUSY_USERS, name) for name in pair] for pair in names]
    plain, *listed = (_decibels(sic.tap_error / iterative.tap_error) for iterative, sic in busy)
    yield Claim(
        "m = 8: with a list, iterative estimates channels better than SIC ([2,2]; [4]).",
        f"tap error with {_BUSY_USERS} users is lower by {listed[0]:.1f}; {listed[1]:.1f} dB",
        combined(
            better(curves.against_users(8, iterative), curves.against_users(8, sic), "tap_error")
            for iterative, sic in names[1:]
        ),
    )
    reaches = [
        math.hypot(*(_decibels(row.tap_error_high / row.tap_error) for row in pair))
        for pair in busy
    ]
    yield Claim(
        "m = 8: that advantage is greater with a list than without.",
        f"without a list it is {plain:.1f} dB",
        combined(
            decided(gain > plain)
            if abs(gain - plain) > math.hypot(reach, reaches[0])
            else UNDECIDED
            for gain, reach in zip(listed, reaches[1:], strict=True)
        ),
    )


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


def _convergence(curves: Curves) -> Iterator[Claim]:
    runs = {users: curves.against_iterations(users) for users in plan.CONVERGENCE_USERS}
    needed = {
        users: next(
            count
            for count, row in zip(plan.ITERATIONS, run, strict=True)
            if row.found >= run[-1].found - _CONVERGED
        )
        for users, run in runs.items()
    }
    few = [users for users in runs if users <= _CLAIMED_CONVERGING_USERS]
    many = [users for users in runs if users not in few]

    def measured(group: list[int]) -> str:
        counts = ", ".join(str(needed[users]) for users in group)
        return (
            f"{', '.join(map(str, group))} users come within {_CONVERGED} of iteration "
            f"{plan.ITERATIONS[-1]} after {counts}"
        )

    # A detector that never improves would converge at once.
    rises = {users: better(run[-1:], run[:1]) == HOLDS for users, run in runs.items()}
    yield Claim(
        f"Up to {_CLAIMED_CONVERGING_USERS} users converge within 5 iterations.",
        measured(few),
        decided(max(needed[users] for users in few) <= plan.PAPER_ITERATIONS)
        if rises[few[-1]]
        else UNDECIDED,
    )
    falls = any(
        better([later], [earlier]) == FAILS
        for users in many
        for earlier, later in itertools.combinations(runs[users], 2)
    )
    slower = statistics.mean(map(needed.__getitem__, many)) > max(map(needed.__getitem__, few))
    yield Claim(
        "More users need more iterations, and detection keeps rising until then.",
        f"{measured(many)}; it {'falls' if falls else 'never falls'} beyond sampling error",
        decided(slower and not falls)
        if falls or all(rises[users] for users in many)
        else UNDECIDED,
    )


def _false_alarms(curves: Curves) -> Iterator[Claim]:
    rows = [row for name in plan.paper_algorithms(8) for row in curves.against_users(8, name)]
    worst = max(rows, key=lambda row: row.false_ids).false_ids / id_count(8)
    # These detectors report one ID a search, and search once a user.
    most_users = max(row.users for row in rows)
    ceiling = most_users / id_count(8)
    busy = curves.at_users(_BUSY_USERS, "iterative")
    yield Claim(
        f"The false-alarm rate is at most {_CLAIMED_FALSE_ALARM:g}, if counted per unused ID.",
        f"at most {worst:.1e}, with m = 8 and up to {most_users} users; if every ID reported were "
        f"false it would be {ceiling:.1e}",
        BY_CONSTRUCTION
        if ceiling <= _CLAIMED_FALSE_ALARM
        else decided(worst <= _CLAIMED_FALSE_ALARM),
    )
    yield Claim(
        "The same, if counted per slot.",
        f"{label(busy.algorithm)}, with {busy.users} users: {busy.false_slots:.0%} of slots hold "
        f"a false ID",
        weighed(
            shown=busy.false_slots_high <= _CLAIMED_FALSE_ALARM,
            refuted=busy.false_slots_low > _CLAIMED_FALSE_ALARM,
        ),
    )
