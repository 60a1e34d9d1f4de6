import math

import numpy as np
import pytest

from rmaccess import sim
from rmaccess.sim._sweep.tally import Tally

USERS = 10


def tally_of(detected, errors, false_counts, seconds=1.0):
    score = sim.Score(np.ones_like(detected), detected, errors * detected, false_counts)
    return Tally.of(score, np.zeros(len(detected), bool), seconds)


@pytest.mark.parametrize("whole_slots", [True, False])
def test_intervals_cover_the_truth_95_times_in_100(whole_slots):
    """When whole slots fail, intervals that counted users would cover about half the time."""
    rng = np.random.default_rng(1)
    shape = (100, 1 if whole_slots else USERS)
    covered = []
    for _ in range(400):
        tally = Tally()
        for _ in range(8):
            tally += tally_of(
                np.broadcast_to(rng.random(shape) < 0.8, (100, USERS)),
                rng.exponential(0.01, shape),
                5 * rng.poisson(0.04, 100) if whole_slots else rng.poisson(0.2, 100),
                rng.exponential(1e-3, 100).sum(),
            )
        pairs = (
            (tally.found_share(USERS), 0.8),
            (tally.mean_tap_error(), 0.01),
            (tally.false_ids_per_slot(), 0.2),
            (tally.false_slot_share(), 1 - math.exp(-0.04 if whole_slots else -0.2)),
            (tally.seconds_per_slot(), 1e-3),
        )
        covered.append([estimate.low <= truth <= estimate.high for estimate, truth in pairs])
    assert all(0.91 < share < 0.995 for share in np.mean(covered, axis=0))


def test_seeing_no_failure_leaves_room_for_one():
    tally = tally_of(np.ones((1000, USERS), bool), 0.01, np.zeros(1000, int))
    value, low, high = tally.found_share(USERS)
    assert (value, high) == (1, 1)
    assert 0.995 < low < 0.997
    assert tally.false_ids_per_slot() == pytest.approx((0, 0, 3.84e-3), rel=0.01)


def test_what_cannot_be_told_is_nan():
    assert np.isnan([Tally().found_share(1), Tally().false_ids_per_slot()]).all()
    one_slot = tally_of(np.ones((1, USERS), bool), 0.01, np.zeros(1, int))
    assert one_slot.mean_tap_error() == pytest.approx((0.01, math.nan, math.nan), nan_ok=True)
