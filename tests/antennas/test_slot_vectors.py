"""The detector, the simulator and sweeps."""

import json
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import sim
from support.antennas import correlated, retuned
from support.in_process import run

ECHOES = sim.Channel(paths=2, max_delay=8)


@pytest.mark.parametrize("antennas", [2, 8])
@pytest.mark.parametrize("channel", [sim.Channel(), ECHOES], ids=["flat", "echoes"])
def test_taps_have_a_row_for_each_antenna(antennas, channel):
    slots, truth = sim.make_slots(8, 6, 4, 30, channel=channel, antennas=antennas, seed=1)
    detector = pickle.loads(
        pickle.dumps(rm.Detector(8, antennas=antennas, max_delay=channel.max_delay))
    )
    result = detector.detect_batch(slots)
    assert slots.shape == (6, antennas, 256)
    assert truth.taps.shape == (6, 4, antennas, channel.paths)
    assert result.taps.shape == (antennas, len(result.delays))
    score = sim.score(result, truth)
    assert (score.found, score.false_ids) == (1, 0)
    assert score.tap_error < 1e-3
    assert detector.detect(slots[3]) == result[3]
    for user in result[0].users:
        assert user.taps.shape == (antennas, len(user.delays))
    assert len(detector.detect_batch([])) == 0


def test_the_snr_is_the_mean_over_the_antennas():
    rng = np.random.default_rng(1)
    noise = sim.make_slots(8, 1, 0, 20, antennas=2, seed=rng)[0][0]
    (user,) = rm.Detector(8, antennas=2).detect(np.outer([1, 3j], rm.sequence(5, 8)) + noise).users
    assert user.taps[:, 0] == pytest.approx([1, 3j], abs=0.03)
    assert user.snr_db == pytest.approx(20 + 10 * math.log10(5), abs=0.7)


def test_two_antennas_hold_more_users_than_one_can():
    slots, truth = sim.make_slots(8, 10, 40, antennas=2, seed=1)
    score = sim.score(rm.Detector(8, antennas=2).detect_batch(slots), truth)
    assert score.found >= 0.9
    assert score.false_slots <= 0.1


def test_an_antenna_with_only_noise_costs_a_crowd_nothing():
    (crowd, truth), (noise, _) = (sim.make_slots(8, 20, users, seed=users) for users in (27, 0))
    results = rm.Detector(8, antennas=2).detect_batch(np.stack([noise, crowd], axis=1))
    assert np.isin(truth.user_ids, results.user_ids).mean() >= 0.94


@pytest.mark.parametrize("change", [retuned, correlated])
def test_false_alarm_holds_in_any_noise(change):
    rng = np.random.default_rng(1)
    slots = [change(rng, slot) for slot in sim.make_slots(8, 1000, 0, antennas=4, seed=rng)[0]]
    result = rm.Detector(8, antennas=4, false_alarm=0.02).detect_batch(slots)
    assert np.count_nonzero(np.diff(result.user_offsets)) <= 30


@pytest.mark.parametrize(
    ("antennas", "method", "shape", "cause"),
    [
        (2, "detect", (256,), "shape (2, 256) at m = 8 and 2 antennas, not (256,)"),
        (2, "detect", (256, 2), "shape (2, 256)"),
        (2, "detect", (4, 256), "set antennas=4"),
        (2, "detect_batch", (2, 256), "shape (n, 2, 256)"),
        (1, "detect_batch", (5, 2, 256), "set antennas=2"),
    ],
)
def test_a_wrong_shape_is_told_the_right_one(antennas, method, shape, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        getattr(rm.Detector(8, antennas=antennas), method)(np.zeros(shape))


def test_what_cannot_be_combined_is_refused():
    for antennas in (0, 9):
        with pytest.raises(ValueError, match="antennas must be an integer from 1 to 8"):
            rm.Detector(8, antennas=antennas)
    with pytest.raises(ValueError, match="only Ensemble combines antennas"):
        rm.Detector(8, rm.Iterative(), antennas=2)
    slots, truth = sim.make_slots(8, 1, 1, antennas=2, seed=1)
    with pytest.raises(ValueError, match="the truth has 2"):
        sim.score(rm.Detector(8).detect_batch(slots[:, 0]), truth)


@pytest.mark.parametrize("doppler_hz", [0, 20])
def test_simulated_antennas_fade_independently(doppler_hz):
    channel = sim.Channel(doppler_hz=doppler_hz)
    slots, truth = sim.make_slots(4, 2000, 1, math.inf, channel=channel, antennas=3, seed=1)
    taps = truth.taps[:, 0, :, 0]
    assert taps.T @ taps.conj() / len(taps) == pytest.approx(np.eye(3), abs=0.08)
    sent = rm.sequences(truth.user_ids[:, 0], 4)
    assert np.abs(slots - taps[..., np.newaxis] * sent[:, np.newaxis]).max() < 0.01


def test_payloads_gain_from_antennas():
    def delivered(antennas):
        options = {"antennas": antennas, "payload_bytes": 12}
        slots, truth = sim.make_slots(8, 20, 4, -3, seed=1, **options)
        return sim.score(rm.Detector(8, **options).detect_batch(slots), truth).delivered

    assert delivered(1) < 0.75 < 0.9 < delivered(4)


def test_a_sweep_compares_counts_of_antennas(tmp_path):
    options = ("--users", 1, "--snr", -6, "--antennas", "1,4", "--trials", 100, "--threads", 1)
    process = run("sweep", tmp_path, *options)
    assert [line.split()[1] for line in process.stdout.splitlines()] == ["antennas", "1", "4"]
    one, four = sim.load_sweep(tmp_path)
    assert (one.antennas, four.antennas) == (1, 4)
    assert one.found < 0.75 < 0.9 < four.found
    assert one.found_count == sim.sweep(8, 1, -6, trials=100, threads=1)[0].found_count
    assert json.loads((tmp_path / "sweep.json").read_text())["version"] == 3
    table = [line.split(",") for line in (tmp_path / "sweep.csv").read_text().splitlines()]
    assert [line[table[0].index("antennas")] for line in table[1:]] == ["1", "4"]


def test_a_stored_sweep_opens():
    rows = sim.load_sweep(Path(__file__).with_name("sweep-v3.json"))
    assert [(row.antennas, row.slots, row.found_count) for row in rows] == [
        (1, 50, 69),
        (2, 50, 96),
    ]


def test_whitening_does_not_hide_a_lone_strong_user():
    generator = np.random.default_rng(1)
    detector = rm.Detector(6, rm.Ensemble("fast"), antennas=8)
    for user_id in generator.integers(1 << 15, size=40).tolist():
        slot = np.exp(2j * np.pi * generator.random((8, 1))) * rm.sequence(user_id, 6)
        slot += 0.005 * generator.normal(size=(8, 128)).view(complex)
        assert user_id in [user.id for user in detector.detect(slot).users]
