import math

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import sim


@pytest.mark.parametrize(
    ("search", "count"),
    [
        (rm.LayerByLayer(), 2304),
        (rm.ShiftMultiply(), 35328),
        (rm.ShiftMultiply(4), 141312),
        (rm.LayerByLayer((2, 2)), 1280 + 2 * 576 + 4 * 256 + 4 * (112 + 48 + 20)),
        (rm.LayerByLayer((4,)), 1280 + 4 * (576 + 256 + 112 + 48 + 20)),
    ],
)
def test_multiplications(search, count):
    assert sim.multiplications(8, search) == count


def test_the_bound_is_theorem_2():
    noise = 10**0.1
    expected = 1
    for s in (4, 3, 2):
        variance = 2 * noise / 2 ** (4 - s) + (noise / 2 ** (4 - s)) ** 2
        wrong = math.erfc(2 ** (s - 1) / math.sqrt(2 ** (s - 1) * variance) / math.sqrt(2)) / 2
        expected *= 1 - (2 ** (s - 1) - 1) * wrong
    assert 0.1 < expected < 0.9
    assert sim.detection_bound(4, -1) == pytest.approx(expected)
    assert sim.detection_bound(8, [[-math.inf, -10, math.inf]]).tolist() == [[0, 0, 1]]


def test_algorithm_1_keeps_to_the_bound_and_is_near_1_above_minus_4_db():
    snrs_db = np.arange(-8, 1)
    rows = sim.sweep(8, 1, snrs_db, rm.LayerByLayer(), "fixed", trials=4000, false_alarm=None)
    assert np.count_nonzero(sim.detection_bound(8, snrs_db) > 0.5) >= 5
    assert all([row.found_high for row in rows] >= sim.detection_bound(8, snrs_db))
    assert all(row.found > (0.995 if row.snr_db > -4 else 0.97) for row in rows[4:])
    assert rows[-1].tap_error == pytest.approx(1 / 256, rel=0.08)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sim.detection_bound(3, 0), "m must"),
        (lambda: sim.detection_bound(8, math.nan), "snr_db"),
        (lambda: sim.detection_bound(8, "0"), "snr_db"),
        (lambda: sim.multiplications(8, rm.Ensemble()), "LayerByLayer"),
        (lambda: sim.multiplications(4, rm.LayerByLayer((9,))), "widths"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
