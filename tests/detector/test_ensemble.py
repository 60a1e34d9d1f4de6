import numpy as np
import pytest

import rmaccess as rm
from rmaccess import sim
from support.detection import FIXED_GAIN, assert_found, assert_rare, detect, gains, noise

FAST, THOROUGH = rm.Ensemble("fast"), rm.Ensemble("thorough")


def test_balanced_is_the_default():
    assert rm.Detector(8).algorithm == rm.Ensemble("balanced")


@pytest.mark.parametrize(
    ("effort", "m", "users", "slots", "least"),
    [
        ("fast", 8, 8, 2000, 0.998),
        ("fast", 8, 16, 2000, 0.995),
        ("balanced", 8, 24, 1000, 0.99),
        ("balanced", 8, 30, 300, 0.88),
        ("balanced", 10, 48, 100, 0.995),
    ],
)
def test_capacity_without_knowing_the_noise(effort, m, users, slots, least):
    assert_found(detect(rm.Detector(m, rm.Ensemble(effort)), slots, users)[1], least)


@pytest.mark.parametrize(
    ("m", "users", "channel", "slots", "least"),
    [
        (8, 33, sim.Channel(), 40, 0.85),
        (8, 22, FIXED_GAIN, 30, 0.7),
        (9, 52, sim.Channel(), 20, 0.87),
    ],
    ids=["faded", "equal", "long"],
)
def test_thorough_solves_crowds_that_balanced_does_not(m, users, channel, slots, least):
    balanced, thorough = (
        detect(rm.Detector(m, algorithm), slots, users, channel=channel)[1].found
        for algorithm in (rm.Ensemble(), THOROUGH)
    )
    assert balanced + 0.05 < least <= thorough


def test_a_wrong_noise_power_leaves_the_threshold_alone():
    noise_power = 10**0.7
    right, low = (
        detect(rm.Detector(8, FAST, noise_power=given), 1000, 1, -7, channel=FIXED_GAIN)[1].found
        for given in (noise_power, noise_power / 2)
    )
    assert low >= right - 0.005 > 0.93


def test_one_user_below_the_noise():
    assert_found(detect(rm.Detector(8), 3000, 1, -8, channel=FIXED_GAIN)[1], 0.895)


@pytest.mark.parametrize(
    ("m", "users"), [(4, 2), (5, 3), (6, 6), (7, 12), (8, 20), (9, 36), (10, 56), (11, 80)]
)
def test_every_length(m, users):
    assert_found(detect(rm.Detector(m), 2 ** (14 - m), users)[1], 0.97)


@pytest.mark.parametrize("m", [4, 5, 6, 7])
def test_short_sequences_keep_the_false_alarm_rate(m):
    assert_rare(detect(rm.Detector(m), 20_000, 0)[1].false_counts, 1e-3)


@pytest.mark.parametrize("algorithm", [FAST, rm.Ensemble()], ids=repr)
@pytest.mark.parametrize(("snr_db", "rate"), [(0, 0.02), (10, 0.01), (30, 0.01), (60, 0.01)])
def test_users_are_rarely_invented(algorithm, snr_db, rate):
    _, score = detect(rm.Detector(8, algorithm), 1500, 16, snr_db)
    assert_rare(score.false_counts, rate)


@pytest.mark.parametrize(("max_delay", "slots"), [(0, 3000), (16, 2000)])
def test_interference_on_half_of_the_chips_yields_nobody(max_delay, slots):
    """Two users of another cell in one phase cancel wherever their chips differ."""
    rng = np.random.default_rng(1)
    pairs = sum(rm.sequences(rng.integers(rm.id_count(8), size=slots), 8) for _ in range(2))
    interference = pairs * 1j ** rng.integers(4, size=pairs.shape) + noise(rng, pairs.shape, 0.01)
    result = rm.Detector(8, max_delay=max_delay).detect_batch(interference)
    assert_rare(np.diff(result.user_offsets), 1e-3)


@pytest.mark.parametrize(
    "user_ids",
    [range(1, 25), range(256, 25 * 256, 256), [0x5A5A5A ^ (1 << bit) for bit in range(24)]],
    ids=["counting", "multiples of 256", "one bit apart"],
)
def test_ids_as_people_assign_them(user_ids):
    assert_found(detect(rm.Detector(8), 400, user_ids=user_ids)[1], 0.96)
    assert_rare(detect(rm.Detector(8), 600, user_ids=user_ids[:16])[1].false_counts, 0.01)


@pytest.mark.parametrize("max_delay", [0, 16])
def test_summed_sequences_with_no_channel(max_delay):
    rng = np.random.default_rng(1)
    detector = rm.Detector(8, max_delay=max_delay)
    for users in range(1, 9):
        for noise_power in (0, 0.01):
            slot = rm.sequences(range(1, users + 1), 8).sum(axis=0) + noise(rng, 256, noise_power)
            expected = dict.fromkeys(range(1, users + 1), 1)
            assert gains(detector.detect(slot)) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("algorithm", [FAST, rm.Ensemble()], ids=repr)
def test_a_far_user_beside_a_near_one(algorithm):
    detector = rm.Detector(8, algorithm)
    _, score = detect(detector, 500, 2, 10, channel=FIXED_GAIN, gains_db=[40, 0])
    assert score.found == 1
    assert_rare(score.false_counts, 0.01)


def test_taps_are_as_good_as_least_squares_on_the_true_users():
    slots, truth = sim.make_slots(8, 300, 16, seed=1)
    score = sim.score(rm.Detector(8).detect_batch(slots), truth)
    errors = [
        np.linalg.lstsq(rm.sequences(user_ids, 8).T, slot, rcond=None)[0] - taps[:, 0]
        for slot, user_ids, taps in zip(slots, truth.user_ids, truth.taps, strict=True)
    ]
    assert 10 * np.log10(score.tap_error / np.mean(np.abs(errors) ** 2)) < 1


def test_two_neighbours_are_not_taken_for_three():
    rng = np.random.default_rng(1)
    chips = rm.sequences(range(rm.id_count(6)), 6)
    detector = rm.Detector(6)
    wrong = []
    for user_id in rng.integers(len(chips), size=300):
        pair = [user_id, rng.choice(np.flatnonzero(chips @ chips[user_id] == 32))]
        slot = np.exp(2j * np.pi * rng.random(2)) @ chips[pair] + noise(rng, 64, 0.01)
        wrong.append(set(gains(detector.detect(slot))) != set(pair))
    assert_rare(wrong, 0.005)


@pytest.mark.parametrize("noise_power", [0.01, None])
def test_overload_is_flagged(noise_power):
    detector = rm.Detector(8, noise_power=noise_power)
    crowded, score = detect(detector, 150, 60)
    assert_rare(~crowded.overloaded, 0.05)
    assert_rare(score.false_counts, 0.05)
    assert crowded.noise_power.mean() == pytest.approx(0.01, rel=0.15)
    for snr_db in (0, 20):
        detector = rm.Detector(8, noise_power=noise_power and 10 ** (-snr_db / 10))
        assert_rare(detect(detector, 1000, 16, snr_db)[0].overloaded, 0.01)


def test_every_simd_target_finds_the_same_users(simd_target):
    slots, truth = sim.make_slots(8, 30, 12, channel=FIXED_GAIN, seed=4)
    for result, user_ids in zip(rm.Detector(8).detect_batch(slots), truth.user_ids, strict=True):
        assert set(user_ids) <= set(gains(result)), simd_target


def test_users_come_strongest_first():
    result, _ = detect(rm.Detector(8), 20, 10)
    for slot in result:
        sizes = [abs(user.taps[0]) for user in slot.users]
        assert len(sizes) > 5
        assert sizes == sorted(sizes, reverse=True)
