import numpy as np
import pytest

import rmaccess as rm
from rmaccess import sim
from support.detection import assert_found, assert_rare, detect, gains, noise, through


def echoes(paths, loss_db=3, max_delay=16):
    return sim.Channel(paths=paths, max_delay=max_delay, echo_loss_db=loss_db)


@pytest.mark.usefixtures("simd_target")
def test_taps_and_delays_follow_the_model():
    sent = {11: [(1j, 3.3), (0.5, 9.75), (-0.2, 0.0)], 2**27: [(0.7 - 0.1j, 15.6)]}
    slot = sum(through(user_id, 8, paths) for user_id, paths in sent.items())
    result = rm.Detector(8, max_delay=16).detect(slot + noise(np.random.default_rng(1), 256, 1e-4))
    assert [user.id for user in result.users] == list(sent)
    for user in result.users:
        taps, delays = zip(*sent[user.id], strict=True)
        assert user.taps == pytest.approx(taps, abs=0.01)
        assert user.delays == pytest.approx(delays, abs=0.02)
    assert result.users[0].snr_db == pytest.approx(41.1, abs=1)


@pytest.mark.parametrize("m", range(4, 12))
def test_a_lone_path_at_every_length(m):
    rng = np.random.default_rng(m)
    for max_delay in (2**m / 16, 2**m / 4):
        detector = rm.Detector(m, rm.Ensemble("fast"), max_delay=max_delay)
        for delay in (-0.4, 0, *rng.uniform(0, max_delay, 3), max_delay):
            (user,) = detector.detect(through(5, m, [(1, delay)]) + noise(rng, 2**m, 0.01)).users
            assert user.id == 5
            assert user.delays[0] == pytest.approx(delay, abs=0.1)


@pytest.mark.parametrize(
    ("users", "channel", "least"),
    [(16, echoes(1), 0.99), (8, echoes(3), 0.995), (8, echoes(3, loss_db=0), 0.995)],
)
def test_capacity(users, channel, least):
    _, score = detect(rm.Detector(8, max_delay=16), 400, users, channel=channel)
    assert_found(score, least)
    assert_rare(score.false_counts, 0.01)


@pytest.mark.parametrize("paths", [2, 4, 16])
def test_echoes_never_become_users(paths):
    detector, channel = rm.Detector(8, max_delay=16), echoes(paths, 0)
    scores = [detect(detector, 200, 1, snr, channel=channel, seed=snr)[1] for snr in (20, 40, 60)]
    assert min(score.found for score in scores) >= 0.995
    assert sum(np.count_nonzero(score.false_counts) for score in scores) <= 2  # noise gives 0.3


def test_a_user_outside_the_window_is_cancelled_but_not_reported():
    rng = np.random.default_rng(1)
    detector = rm.Detector(8, max_delay=16)
    wrong = []
    for delay in rng.uniform(18, 250, 200):
        stray = through(int(rng.integers(2**28)), 8, [(10, delay)])
        slot = stray + through(9, 8, [(1, 4.5)]) + noise(rng, 256, 0.01)
        wrong.append(list(gains(detector.detect(slot))) != [9])
    assert_rare(wrong, 0.005)


def test_narrow_band_interference_is_no_user():
    rng = np.random.default_rng(1)
    slots = noise(rng, (2000, 256), 1e-4)
    slots[:, 110:140] += np.exp(2j * np.pi * rng.random((2000, 30)))
    assert_rare(np.diff(rm.Detector(8, max_delay=16).detect_batch(slots).user_offsets), 1e-3)


@pytest.mark.parametrize("m", [4, 6, 8])
def test_noise_rarely_yields_a_user(m):
    assert_rare(detect(rm.Detector(m, max_delay=2**m / 16), 5000, 0)[1].false_counts, 1e-3)


def test_overload_is_flagged_when_the_noise_power_is_known():
    detector = rm.Detector(8, rm.Ensemble("fast"), max_delay=16, noise_power=0.01)
    assert detect(detector, 20, 60, channel=echoes(1))[0].overloaded.all()
    assert_rare(detect(detector, 200, 4, channel=echoes(2))[0].overloaded, 0.01)
