"""Receiver, with its defaults, on 3GPP's channels and beside other radios."""

import warnings

import numpy as np
import pytest

from rmaccess import air
from support import real_channels as scenes
from support.air import USER_POWER, ids_of, noise, push_all
from support.detection import assert_rare


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize(("profile", "users"), [("flat", 24), ("EVA", 22), ("ETU", 17)])
def test_capacity(profile, users):
    outcome = scenes.crowd(profile, users, 100).receive()
    assert outcome.found >= 0.88
    assert_rare(outcome.false, 0.007)


@pytest.mark.parametrize("profile", ["EVA", "ETU"])
def test_a_light_load_comes_back_whole_and_is_not_flagged(profile):
    outcome = scenes.crowd(profile, 8, 300).receive()
    assert outcome.found >= 0.998
    assert_rare(outcome.false, 1e-3)
    assert outcome.overloaded.sum() <= 1


@pytest.mark.parametrize("users", [40, 66])
def test_too_many_users_are_flagged_and_none_is_invented(users):
    outcome = scenes.crowd("EVA", users, 20).receive()
    assert outcome.overloaded.all()
    assert not outcome.false.any()
    assert np.median([result.noise_power for result in outcome.results]) == pytest.approx(
        0.01, rel=0.2
    )


@pytest.fixture(scope="module")
def near_and_far():
    return scenes.crowd("EVA", 8, 100, 5, spread_db=40, cfo_hz=200).receive()


def test_near_users_with_frequency_offsets_hide_no_far_ones(near_and_far):
    assert near_and_far.found >= 0.98
    assert near_and_far.false.sum() <= 1


def test_power_and_snr_are_those_of_each_users_channel(near_and_far):
    users, devices = zip(*near_and_far.pairs, strict=True)
    gains_db = decibels([device.gain for device in devices])
    power_errors = [user.power_db for user in users] - gains_db - decibels(USER_POWER)
    snr_errors = [user.snr_db for user in users] - gains_db - 5
    assert np.percentile(abs(power_errors), 90) < 0.5
    assert np.percentile(abs(snr_errors), 90) < 1.5


def test_each_users_own_frequency_offset_is_reported():
    outcome = scenes.crowd("EVA", 4, 50, 30, cfo_hz=0.15 * 1e6 / 512).receive()
    errors = [abs(user.cfo_hz - device.cfo_hz) for user, device in outcome.pairs]
    assert outcome.found >= 0.99
    assert np.percentile(errors, 90) < 10


def test_a_user_far_off_frequency_brings_no_false_id():
    assert not scenes.crowd("EVA", 1, 200, 30, cfo_hz=2500).receive().false.any()


def test_one_user_in_deep_fades():
    outcome = scenes.crowd("TDLC300", 1, 3000, 5.5, cfo_hz=400, rate=2.1e6).receive()
    assert outcome.found >= 0.965
    assert_rare(outcome.false, 1e-3)


def test_no_id_mimics_a_strong_user_with_echoes():
    outcome = scenes.crowd("ETU", 4, 200, 30, spread_db=20).receive()
    assert outcome.found >= 0.995
    assert outcome.false.sum() <= 1


@pytest.mark.parametrize(
    "scene", [scenes.bursts(4, 20, 10), scenes.crowd("ETU", 12, 20, 10)], ids=["burst", "grid"]
)
def test_the_noise_is_measured_with_nothing_given(scene):
    measured = [result.noise_power for result in scene.receive().results]
    assert np.median(measured) == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize(
    ("signal", "least"),
    [(scenes.fsk(), 0.98), (scenes.lora(), 0.87), (scenes.noise_band(-100e3, 125e3), 0.96)],
    ids=["FSK", "LoRa", "noise"],
)
def test_bursts_beside_a_narrow_signal_20_db_up(signal, least):
    outcome = scenes.bursts(4, 200).beside(signal, 20).receive()
    assert outcome.found >= least
    assert_rare(outcome.false, 0.005)


@pytest.mark.parametrize("level_db", [20, 40])
@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_steady_tones_are_cancelled(sync, level_db):
    scene = scenes.bursts(6, 60) if sync == "burst" else scenes.crowd("EVA", 8, 60)
    outcome = (
        scene.beside(scenes.fsk(101.3e3, 0), level_db).beside(scenes.fsk(-34e3, 0), 15).receive()
    )
    assert outcome.found >= 0.98
    assert outcome.false.sum() <= 1


def test_a_strong_signal_in_the_next_channel_is_filtered_out():
    outcome = scenes.bursts(1, 50).beside(scenes.noise_band(400e3, 100e3), 40).receive()
    assert (outcome.found, outcome.false.sum()) == (1, 0)


def test_an_echo_beyond_the_window_is_no_second_burst():
    outcome = scenes.bursts(2, 100, echo=(0.7, 50)).receive()
    assert (len(outcome.results), outcome.found, outcome.false.sum()) == (100, 1, 0)


def test_a_sweeping_interferer_is_no_overload():
    outcome = scenes.crowd("flat", 0, 200).beside(scenes.lora(250e3), 20).receive()
    assert outcome.overloaded.mean() < 0.05
    assert_rare(outcome.false, 1e-3)


@pytest.mark.parametrize("m", [6, 7, 8])
def test_another_cells_users_in_one_phase_yield_nobody(m):
    assert_rare(scenes.other_cell(m, 2, 600).receive().false, 1e-3)


@pytest.mark.parametrize("sync", ["burst", "grid"])
@pytest.mark.parametrize(("m", "most"), [(6, 2), (7, 12), (8, 24), (9, 40), (10, 48), (11, 32)])
def test_default_gains_bring_every_id_back_until_the_sender_warns(m, most, sync):
    rng, sender = np.random.default_rng(m), air.Transmitter(m, sync=sync)
    for count in {max(most // 2, 1), most}:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            samples = sender.send(range(1, count + 1))
        ((_, result),) = push_all(
            air.Receiver(m, sync=sync), samples + noise(rng, len(samples), 70)
        )
        assert ids_of(result) == set(range(1, count + 1))
    with pytest.warns(UserWarning, match=str(most)):
        sender.send(range(1, most + 2))
