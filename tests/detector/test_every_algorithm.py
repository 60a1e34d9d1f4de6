"""What holds whichever algorithm runs."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rmaccess as rm
from rmaccess import sim
from support.detection import FIXED_GAIN, assert_rare, detect, gains, noise

SINGLE = {"list": rm.LayerByLayer((2, 2)), "shuffles": rm.ShiftMultiply(2)}
SEVERAL = {
    "iterative": rm.Iterative(rm.LayerByLayer((4,))),
    "successive": rm.Successive(),
    "fast": rm.Ensemble("fast"),
    "balanced": rm.Ensemble(),
}
DETECTORS = {name: {"algorithm": algorithm} for name, algorithm in (SINGLE | SEVERAL).items()}
DETECTORS["delays"] = {"algorithm": rm.Ensemble("fast"), "max_delay": 4}

pytestmark = pytest.mark.parametrize("options", DETECTORS.values(), ids=DETECTORS)
seeds = st.integers(0, 2**32)


def test_noise_rarely_yields_a_user(options):
    _, score = detect(rm.Detector(8, **options), 10_000, 0)
    assert_rare(score.false_counts, 1e-3)


def test_real_valued_noise_rarely_yields_a_user(options):
    slots = np.random.default_rng(1).standard_normal((1000, 256))
    assert_rare(np.diff(rm.Detector(8, **options).detect_batch(slots).user_offsets), 1e-3)


@pytest.mark.parametrize("false_alarm", [1e-3, None])
def test_silence_yields_nobody(options, false_alarm):
    result = rm.Detector(8, false_alarm=false_alarm, **options).detect(np.zeros(256))
    assert result == rm.SlotResult([], noise_power=0, overloaded=False, invalid=False)


@pytest.mark.parametrize("m", range(4, 12))
@pytest.mark.parametrize("noise_power", [None, 0])
def test_a_noiseless_user_yields_exactly_one(options, m, noise_power):
    detector = rm.Detector(m, noise_power=noise_power, **options)
    result, score = detect(detector, 20, 1, np.inf)
    assert (score.found, score.false_ids) == (1, 0)
    assert score.tap_error < 1e-6
    assert not result.overloaded.any()
    assert np.isfinite(result.snr_db).all()


def test_snr_and_noise_power_are_estimated(options):
    result, _ = detect(rm.Detector(8, **options), 300, 1, 10, channel=FIXED_GAIN)
    assert result.noise_power.mean() == pytest.approx(0.1, rel=0.02)
    assert np.median(result.snr_db) == pytest.approx(10, abs=0.1)
    assert (result.margin_db > 0).all()


def test_a_known_noise_power_is_used(options):
    result = rm.Detector(8, noise_power=0.04, **options).detect(2 * rm.sequence(7, 8))
    assert result.noise_power == 0.04
    assert result.users[0].snr_db == pytest.approx(20, abs=0.01)


def test_a_stricter_test_lowers_the_margin(options):
    slot = rm.sequence(7, 8) + noise(np.random.default_rng(1), 256)
    off, default, strict = (
        rm.Detector(8, false_alarm=false_alarm, **options).detect(slot).users[0].margin_db
        for false_alarm in (None, 1e-3, 1e-9)
    )
    assert strict < default - 1
    assert off > strict


@given(seed=seeds, exponent=st.floats(-6, 6), phase=st.floats(0, 6.3))
def test_gain_and_phase_change_only_the_taps(options, seed, exponent, phase):
    slot = sim.make_slots(8, 1, 3, 20, channel=FIXED_GAIN, gains_db=[0, -6, -9], seed=seed)[0][0]
    gain = 10**exponent * np.exp(1j * phase)
    detector = rm.Detector(8, **options)
    plain, scaled = detector.detect(slot), detector.detect(gain * slot)
    unscaled = {user_id: tap / gain for user_id, tap in gains(scaled).items()}
    assert plain.users
    assert unscaled == pytest.approx(gains(plain), abs=2e-3)
    assert scaled.noise_power == pytest.approx(plain.noise_power * abs(gain) ** 2, rel=0.02)


@given(seed=seeds, cut=st.integers(0, 6), threads=st.integers(1, 5))
def test_batches_and_threads_change_nothing(options, seed, cut, threads):
    slots, _ = sim.make_slots(6, 6, [0, 1, 3, 12, 2, 5], 10, seed=seed)
    one_by_one = [rm.Detector(6, **options).detect(slot) for slot in slots]
    detector = rm.Detector(6, threads=threads, **options)
    assert [*detector.detect_batch(slots[:cut]), *detector.detect_batch(slots[cut:])] == one_by_one
    assert detector.detect_batch(slots[::-1])[::-1] == one_by_one


def test_a_detector_can_be_pickled_and_shared_between_threads(options):
    slots, _ = sim.make_slots(8, 100, 2, seed=1)
    detector = rm.Detector(8, threads=2, **options)
    expected = list(pickle.loads(pickle.dumps(detector)).detect_batch(slots))
    with ThreadPoolExecutor(3) as pool:
        assert all(list(got) == expected for got in pool.map(detector.detect_batch, [slots] * 6))


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf), 1e300])
@pytest.mark.usefixtures("simd_target")
def test_an_invalid_slot_harms_no_other(options, bad):
    slots = sim.make_slots(8, 3, 1, channel=FIXED_GAIN, seed=1)[0].astype(complex)
    detector = rm.Detector(8, **options)
    clean = detector.detect_batch(slots)
    slots[1, 255] = bad
    first, spoiled, last = detector.detect_batch(slots)
    assert (spoiled.invalid, spoiled.users) == (True, [])
    assert [first, last] == clean[::2]
    assert first.users
    assert not first.invalid
