import math
import subprocess
import sys

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import sim

ECHOES = sim.Channel(paths=3, max_delay=4)


def literal_gains(taps, delays, m):
    chips = 1 << m
    subcarriers = np.arange(chips) - chips // 2 + (np.arange(chips) >= chips // 2)
    return sum(
        complex(tap) * np.exp(-2j * np.pi * subcarriers * float(delay) / chips)
        for tap, delay in zip(taps, delays, strict=True)
    )


def batch_of(slots):
    """A BatchResult from, for each slot, a list of (ID, taps, delays)."""
    users = [user for slot in slots for user in slot]
    return rm.BatchResult(
        noise_power=np.ones(len(slots)),
        overloaded=np.zeros(len(slots), bool),
        invalid=np.zeros(len(slots), bool),
        user_offsets=np.cumsum([0, *map(len, slots)]),
        user_ids=np.array([user[0] for user in users], np.int64),
        snr_db=np.zeros(len(users), np.float32),
        margin_db=np.zeros(len(users), np.float32),
        path_offsets=np.cumsum([0, *(len(user[1]) for user in users)]),
        taps=np.array([tap for user in users for tap in user[1]], np.complex64),
        delays=np.array([delay for user in users for delay in user[2]], np.float32),
    )


@pytest.mark.parametrize("m", [4, 7, 8, 11])
@pytest.mark.parametrize(
    "channel",
    [
        sim.Channel(),
        sim.Channel("fixed", max_delay=3),
        ECHOES,
        sim.Channel(profile="ETU", max_delay=1),
    ],
)
@pytest.mark.parametrize("id_mapping", ["spread", "paper"])
def test_slots_are_what_the_truth_says(m, channel, id_mapping):
    slots, truth = sim.make_slots(
        m, 3, [5, 0, 2], math.inf, channel=channel, id_mapping=id_mapping, seed=1
    )
    assert slots.dtype == np.complex64
    assert (truth.user_ids >= 0).sum(axis=1).tolist() == [5, 0, 2]
    for slot, *users in zip(slots, truth.user_ids, truth.taps, truth.delays, strict=True):
        expected = sum(
            rm.sequence(user_id, m, id_mapping=id_mapping) * literal_gains(taps, delays, m)
            for user_id, taps, delays in zip(*users, strict=True)
            if user_id >= 0
        )
        np.testing.assert_allclose(slot, expected, atol=1e-5)


def test_powers_follow_the_settings():
    noise, truth = sim.make_slots(8, 400, 0, 7, seed=2)
    assert truth.noise_power == pytest.approx(10**-0.7)
    assert np.mean(abs(noise) ** 2) == pytest.approx(truth.noise_power, rel=0.02)
    assert abs(np.mean(noise**2)) < 0.02 * truth.noise_power

    _, truth = sim.make_slots(4, 4000, 4, channel=ECHOES, seed=2)
    powers = np.mean(abs(truth.taps) ** 2, axis=(0, 1))
    assert powers == pytest.approx([4 / 7, 2 / 7, 1 / 7], rel=0.05)
    assert np.std(abs(truth.taps[..., 0]) ** 2) == pytest.approx(powers[0], rel=0.1)
    assert 0 <= truth.delays.min() < 0.1 < 3.9 < truth.delays.max() <= 4

    _, truth = sim.make_slots(4, 9, 2, channel=sim.Channel("fixed"), gains_db=[0, -40], seed=2)
    np.testing.assert_allclose(abs(truth.taps[..., 0]), [[1, 0.01]] * 9, rtol=1e-6)


def test_the_seed_decides_everything():
    first, again, other = (sim.make_slots(6, 5, 3, seed=seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("users", [10, 64])
def test_random_ids_never_repeat_in_a_slot(users):
    _, truth = sim.make_slots(4, 200, users, seed=3)
    assert all(len(set(ids)) == users for ids in truth.user_ids)
    assert set(truth.user_ids.ravel()) == set(range(64))


def test_given_ids():
    top = rm.id_count(11) - 1
    assert sim.make_slots(11, 2, user_ids=[top, 3])[1].user_ids.tolist() == [[top, 3]] * 2
    assert sim.make_slots(8, 2, user_ids=range(2))[1].user_ids.tolist() == [[0, 1]] * 2
    assert sim.make_slots(8, 2, user_ids=[[], [4, 5]])[1].user_ids.tolist() == [[-1, -1], [4, 5]]
    assert sim.make_slots(8, 0, user_ids=[])[0].shape == (0, 256)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "either users"),
        ({"users": 65}, "from 0 to 64"),
        ({"users": 1.5}, "integer"),
        ({"users": [1, 2, 3]}, "one a slot"),
        ({"user_ids": [1, 1]}, "twice"),
        ({"user_ids": [64]}, "from 0 to 63"),
        ({"user_ids": [[1]]}, "one a slot"),
        ({"users": 1, "snr_db": math.nan}, "snr_db"),
        ({"users": 2, "gains_db": [0]}, "one a user"),
        ({"users": 1, "channel": "rayleigh"}, "Channel"),
        ({"users": 1, "channel": sim.Channel(max_delay=5)}, "at most 4"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        sim.make_slots(4, 2, **options)


def test_score_counts_found_false_and_tap_error():
    _, truth = sim.make_slots(8, 3, user_ids=[[1, 2], [3], []], seed=4)
    near_two = (2, [truth.taps[0, 1, 0] + 0.1j], [0])
    score = sim.score(batch_of([[(3, [1], [0]), near_two, (9, [1], [0])], [], []]), truth)
    assert score.detected.tolist() == [[False, True], [False, False], [False, False]]
    assert score.false_counts.tolist() == [2, 0, 0]
    assert (score.found, score.false_ids, score.false_slots) == (1 / 3, 2 / 3, 1 / 3)
    assert score.tap_error == pytest.approx(0.01, rel=1e-4)
    assert math.isnan(sim.score(batch_of([[], [], []]), truth).tap_error)
    with pytest.raises(ValueError, match="1 slots"):
        sim.score(batch_of([[]]), truth)


def test_tap_error_with_echoes_is_the_error_over_the_chips():
    _, truth = sim.make_slots(6, 1, user_ids=[7, 8], channel=ECHOES, seed=5)
    reported = [(7, [0.5, 0.2j], [1.25, -0.5]), (8, truth.taps[0, 1], truth.delays[0, 1])]
    error = literal_gains(*reported[0][1:], 6) - literal_gains(
        truth.taps[0, 0], truth.delays[0, 0], 6
    )
    errors = sim.score(batch_of([reported]), truth).tap_errors[0]
    assert errors == pytest.approx([np.mean(abs(error) ** 2), 0], rel=1e-6, abs=1e-12)


def test_importing_needs_only_numpy():
    code = "import sys, rmaccess.sim; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "rmaccess" in loaded.split()
    assert not {"matplotlib", "dask", "distributed", "rich", "click", "scipy"} & set(loaded.split())
