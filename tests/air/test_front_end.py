"""What the channel filter, the FFT window and the burst search promise, each at its edge."""

import tracemalloc

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import air
from support.air import delayed, detuned, mismatch, noise, padded, push_all

SYNCHRONISERS = {"burst": air.BurstSync, "grid": air.GridSync}
SENT = rm.sequence(9, 8)


@pytest.mark.parametrize("cfo_hz", [-180e3, 180e3])
def test_the_channel_filter_passes_a_burst_at_the_edge_of_the_frequency_search(cfo_hz):
    samples = detuned(padded(air.Transmitter(radio_rate=4e6).send([9]), 4000, 0), cfo_hz, 4e6)
    (slot,) = push_all(air.BurstSync(radio_rate=4e6, max_cfo=180e3), samples)
    assert slot.chips / slot.chips.dot(SENT) * 256 == pytest.approx(SENT, abs=0.02)


def test_a_resampled_stream_that_ends_with_the_slots_body_gives_the_slot_whole():
    samples = air.Transmitter(sync="grid", radio_rate=7e5).send([9])
    body_end = round(0.7 * (64 + 512))
    (slot,) = push_all(air.GridSync(radio_rate=7e5, max_delay=0), samples[: body_end + 1])
    assert mismatch(slot.chips, SENT) < 1e-3


def test_a_rate_that_is_corrected_in_mid_stream_moves_no_time():
    synchroniser = air.BurstSync()
    synchroniser.push(np.zeros(50_000), time=(7, 0.0))
    synchroniser.set_actual_rate(1.04e6)
    (slot,) = synchroniser.push(padded(air.Transmitter().send([9]), 1040, 0))
    assert slot.rx_time == (7, pytest.approx(0.051, abs=1e-7))


@pytest.mark.parametrize("radio", [{}, {"radio_rate": 2e6}])
@pytest.mark.parametrize("sync", SYNCHRONISERS)
def test_a_long_stream_is_not_kept(sync, radio):
    synchroniser, samples = SYNCHRONISERS[sync](**radio), np.zeros(20_000, np.complex64)
    synchroniser.push(samples)
    tracemalloc.start()
    try:
        for _ in range(20):
            synchroniser.push(samples)
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept < 4 * samples.nbytes


@pytest.mark.parametrize("is_set_later", [False, True])
@pytest.mark.parametrize(("max_delay", "delay"), [(32, 0), (32, 32), (0, -16), (0, 16)])
def test_the_window_leaves_equal_room_before_and_after_the_paths(max_delay, delay, is_set_later):
    synchroniser = air.GridSync(max_delay=32 - max_delay if is_set_later else max_delay)
    if is_set_later:
        synchroniser.set_max_delay(max_delay)
    (slot,) = synchroniser.push(delayed(air.Transmitter(sync="grid").send([9]), 2 * delay))
    ramp = np.exp(-2j * np.pi * np.r_[-128:0, 1:129] * delay / 256)
    assert mismatch(slot.chips, SENT * ramp) < 1e-5


@pytest.mark.parametrize("sync", SYNCHRONISERS)
def test_a_loss_of_unknown_length_blanks_only_its_own_slot(sync):
    samples, synchroniser = np.tile(air.Transmitter(sync=sync).send([9]), 3), SYNCHRONISERS[sync]()
    cut = 2 * len(samples) // 3 - 500
    slots = synchroniser.push(samples[:cut]) + synchroniser.push(samples[cut:], gap=True)
    assert [(s.gap, s.chips.any()) for s in slots] == [(False, True), (True, False), (False, True)]


def test_a_late_first_time_that_is_off_the_grid_moves_the_grid():
    samples = padded(np.tile(air.Transmitter(sync="grid").send([9]), 4), 300, 0)
    synchroniser = air.GridSync()
    synchroniser.push(samples[:1000])
    slots = synchroniser.push(samples[1000:], time=(7, 700e-6))
    whole = [slot for slot in slots if not slot.gap]
    assert [slot.sample for slot in whole] == [1100, 1900, 2700]
    assert all(mismatch(slot.chips, SENT) < 1e-4 for slot in whole)
    assert synchroniser.gaps == 1


def test_bursts_that_begin_together_on_two_frequencies_are_two_bursts():
    first, second = (padded(air.Transmitter().send([i]), 1000, 0) for i in (1, 2))
    samples = detuned(first, -20e3) + detuned(delayed(second, 5), 25e3)
    slots = air.BurstSync().push(samples + noise(np.random.default_rng(1), len(samples), 30))
    assert sorted(slot.cfo_hz for slot in slots) == pytest.approx([-20e3, 25e3], abs=100)


def noisy_bursts(count, snr_db, burst=None):
    """They begin 1000 samples into each 3400."""
    burst = air.Transmitter().send([9]) if burst is None else burst
    samples = np.tile(padded(burst, 1000, 0), count)
    return samples + noise(np.random.default_rng(1), len(samples), snr_db)


@pytest.mark.parametrize(("snr_db", "least"), [(-8, 0.93), (-10, 0.5)])
def test_a_sync_word_is_found_further_down_than_its_user(snr_db, least):
    assert len(air.BurstSync().push(noisy_bursts(400, snr_db))) >= least * 400


@pytest.mark.parametrize("m", [10, 11])
@pytest.mark.parametrize("cfo_hz", [-35e3, 0, 12e3])
def test_the_prefix_and_tail_of_a_long_sync_word_are_no_bursts_of_their_own(m, cfo_hz):
    samples = detuned(padded(air.Transmitter(m).send([9]), 9000, 9000), cfo_hz)
    slots = air.BurstSync(m).push(samples + noise(np.random.default_rng(1), len(samples), 20))
    assert [slot.sample for slot in slots] == [9000]


def test_noise_before_a_burst_is_not_taken_for_its_first_path():
    slots = air.BurstSync().push(noisy_bursts(100, 0))
    assert [slot.sample % 3400 for slot in slots] == pytest.approx(100 * [1000], abs=1)


@pytest.mark.parametrize("delay", [0.25, 0.5, 0.8])
def test_a_burst_is_timed_to_a_small_part_of_a_sample(delay):
    samples = noisy_bursts(1, 30, delayed(air.Transmitter().send([9]), delay))
    (slot,) = air.BurstSync().push(samples, time=(7, 0.0))
    assert slot.rx_time[1] * 1e6 == pytest.approx(1000 + delay, abs=0.03)
