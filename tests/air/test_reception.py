"""Users through real radios' impairments. benchmarks/air.py runs the same with more trials."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from rmaccess import air
from support import air_scenarios as scenarios
from support.air import USER_POWER, detuned, echoed, ids_of, noise, padded, push_all

# Sample type and midpoint.
RECORDINGS = {
    "lte_hackrf.cs8": (np.int8, 0),
    "mode_s_rtlsdr.cu8": (np.uint8, 128),
    "enocean_strong_dc.cf32": (np.float32, 0),
    "dmr_call_48k.sigmf-data": (np.float32, 0),
}


def allowed_false_slots(slots):
    """0.1% of them, with room for sampling error."""
    return stats.poisson.ppf(0.999, slots / 1000)


@pytest.mark.parametrize("max_cfo", [40e3, 100e3, 200e3])
def test_a_weak_burst_is_found_and_its_frequency_measured(max_cfo):
    options = {} if max_cfo == 40e3 else {"max_cfo": max_cfo}
    tally = scenarios.run(scenarios.burst(max_cfo=max_cfo), 100, **options)
    assert tally.found >= 99
    assert max(tally.cfo_errors) < 100
    assert tally.false_trials <= 1
    assert tally.repeats == 0


def test_eight_users_share_a_burst():
    tally = scenarios.run(scenarios.burst(users=8, snr_db=20), 50)
    assert tally.found >= 0.99 * tally.sent
    assert tally.false_trials <= 1


@pytest.mark.parametrize("max_cfo", [40e3, 0])
def test_two_bursts_may_overlap(max_cfo):
    tally = scenarios.run(scenarios.overlapping_bursts(max_cfo=max_cfo), 100)
    assert tally.all_found >= 93
    assert tally.false_trials <= 2


@pytest.mark.parametrize(("users", "paths", "found"), [(16, 1, 0.98), (8, 3, 0.99)])
def test_users_with_their_own_delays_share_a_grid_slot(users, paths, found):
    tally = scenarios.run(scenarios.grid(users, paths), 60, sync="grid")
    assert tally.found >= found * tally.sent
    assert tally.false_trials <= 1


def test_a_lone_paths_delay_is_measured_in_a_crowd():
    tally = scenarios.run(scenarios.grid(16, 1), 20, sync="grid")
    assert len(tally.delay_errors) > 300
    assert np.percentile(tally.delay_errors, 99) < 0.2


@pytest.mark.parametrize("impairment", scenarios.IMPAIRMENTS)
@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_a_strong_user_gives_exactly_one_id(sync, impairment):
    tally = scenarios.run(scenarios.strong_user(sync, impairment), 40, sync=sync)
    assert (tally.found, tally.false_trials, tally.repeats) == (40, 0, 0)


def test_a_burst_is_timed_from_its_first_path_even_if_a_later_one_is_stronger():
    samples = echoed(padded(air.Transmitter().send([5]), 1000, 0), [0.3, 1], [0, 24])
    samples += noise(np.random.default_rng(1), len(samples), 20)
    ((slot, result),) = air.Receiver().push(samples)
    assert slot.sample == 1000
    assert result.users[0].delays == pytest.approx([12, 0], abs=0.1)
    assert abs(result.users[0].taps) == pytest.approx([1, 0.3], abs=0.03)


@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_dc_and_a_tone_hide_no_user(sync):
    rng = np.random.default_rng(1)
    samples = np.tile(air.Transmitter(sync=sync).send([5]), 20)
    samples = detuned(samples, 12e3 * (sync == "burst")) + noise(rng, len(samples), 10)
    tone = detuned(np.full(len(samples), np.sqrt(30 * USER_POWER)), 101.3e3)
    found = air.Receiver(sync=sync).push(samples + tone + 20)
    assert [ids_of(result) for _, result in found] == [{5}] * 20


def test_a_strong_narrow_signal_hides_no_user():
    rng = np.random.default_rng(1)
    samples = np.tile(air.Transmitter(sync="grid").send([5]), 20)
    spectrum = np.fft.fft(noise(rng, len(samples), -25))
    spectrum[len(samples) // 12 :] = 0  # a sixth of the chips, 17 dB above the user in all
    found = air.Receiver(sync="grid").push(samples + np.fft.ifft(spectrum))
    assert sum(5 in ids_of(result) for _, result in found) >= 18


def test_dc_does_not_lower_a_bursts_snr():
    samples = detuned(air.Transmitter().send([5]), 12.7e3) + 1
    ((_, result),) = air.Receiver().push(samples + noise(np.random.default_rng(1), 2400, 40))
    assert result.users[0].snr_db == pytest.approx(40, abs=1)


@pytest.mark.parametrize("kind", ["DC", "tone", "another cell"])
def test_no_user_is_invented(kind):
    rng = np.random.default_rng(1)
    samples = np.concatenate([scenarios.no_user(rng, kind, 19_200) for _ in range(20)])
    assert air.BurstSync().push(samples) == []
    slots = air.Receiver(sync="grid").push(samples)
    assert sum(bool(result.users) for _, result in slots) <= allowed_false_slots(len(slots))


def test_uplink_and_downlink_do_not_hear_each_other():
    samples = air.Waveform(downlink=True).burst(np.ones(256))
    assert (len(air.BurstSync(downlink=True).push(samples)), air.BurstSync().push(samples)) == (
        1,
        [],
    )


@pytest.fixture(params=RECORDINGS)
def recording(request):
    path = Path(os.environ.get("RMACCESS_RECORDINGS", "")) / request.param
    if "RMACCESS_RECORDINGS" not in os.environ or not path.exists():
        pytest.skip(f"RMACCESS_RECORDINGS names no folder with {request.param}")
    dtype, midpoint = RECORDINGS[request.param]
    return (np.fromfile(path, dtype).astype(np.float32) - midpoint).view(np.complex64)


def test_other_systems_recordings_hold_no_user(recording):
    assert air.BurstSync().push(recording) == []
    slots = air.Receiver(sync="grid").push(recording)
    assert sum(bool(result.users) for _, result in slots) <= allowed_false_slots(len(slots))


def test_bursts_added_to_those_recordings_at_equal_power_are_found(recording):
    rng, transmitter = np.random.default_rng(1), air.Transmitter()
    gain = np.sqrt(np.mean(np.abs(recording) ** 2) / USER_POWER)
    starts = np.linspace(0, len(recording) - 2400, 16).astype(int)
    for user_id, start in enumerate(starts):
        burst = detuned(transmitter.send([user_id]), rng.uniform(-40e3, 40e3))
        recording[start : start + 2400] += gain * burst
    found = push_all(air.Receiver(), recording)
    assert [ids_of(result) for _, result in found] == [{user_id} for user_id in range(16)]
    assert [slot.sample for slot, _ in found] == pytest.approx(starts, abs=1)
