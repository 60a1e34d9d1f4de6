"""Chunking, lost samples, device time and resampling."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rmaccess as rm
from rmaccess import air
from support.air import delayed, detuned, mismatch, noise, padded, push_all

EPOCH = 1_800_000_000
SYNCHRONISERS = {"burst": air.BurstSync, "grid": air.GridSync}
RADIOS = [{}, {"radio_rate": 8e6, "lo_offset": 1.5e6}, {"radio_rate": 1.92e6, "lo_offset": -2e5}]


def numbered(count, m=8, sync="grid", **radio):
    """Slot i holds user i."""
    transmitter = air.Transmitter(m, sync=sync, **radio)
    samples = np.concatenate([transmitter.send([i]) for i in range(count)])
    return samples + noise(np.random.default_rng(1), len(samples), 30)


def holds(slot, user_id, m=8):
    """Whether the slot is that user, on time to a small part of a sample."""
    return mismatch(slot.chips, rm.sequence(user_id, m)) < 0.01


def stamp(sample, start=EPOCH, rate=10**6):
    seconds = start + Fraction(sample, rate)
    return int(seconds), float(seconds % 1)


def facts(slots):
    return [(s.index, s.sample, s.rx_time, s.cfo_hz, s.gap, s.chips.tobytes()) for s in slots]


@pytest.mark.parametrize("radio", RADIOS)
@pytest.mark.parametrize("sync", SYNCHRONISERS)
@settings(max_examples=8)
@given(sizes=st.lists(st.sampled_from([0, 1, 2, 7]) | st.integers(1, 9000), max_size=30))
def test_any_chunking_gives_the_same_slots(sync, radio, sizes):
    rate = int(radio.get("radio_rate", 1e6))
    samples = detuned(numbered(8, sync=sync, **radio), 300, rate) + 0.3
    cut, lost = len(samples) // 2 + 300, 41
    parts = {0: samples[:cut], cut + lost: samples[cut + lost :]}

    def slots(cuts):
        synchroniser, found = SYNCHRONISERS[sync](timing_offset=0.3, **radio), []
        for first, part in parts.items():
            found += synchroniser.push([], time=stamp(first, rate=rate))
            for piece in np.split(part, cuts):
                found += synchroniser.push(piece)
        return facts(found + synchroniser.flush())

    assert len(whole := slots([])) >= 7
    assert slots(np.cumsum(sizes, dtype=int)) == whole


@pytest.mark.parametrize("sync", SYNCHRONISERS)
def test_one_sample_at_a_time(sync):
    samples, synchroniser = numbered(2, sync=sync), SYNCHRONISERS[sync]()
    slots = [slot for sample in samples for slot in synchroniser.push([sample])]
    assert len(slots) == 2
    assert facts(slots) == facts(SYNCHRONISERS[sync]().push(samples))


@pytest.mark.parametrize("sync", SYNCHRONISERS)
@pytest.mark.parametrize("m", range(4, 12))
def test_a_slot_comes_out_with_its_last_sample_and_unit_gain(m, sync):
    (slot,) = SYNCHRONISERS[sync](m).push(air.Transmitter(m, sync=sync).send([9]))
    assert (slot.index, slot.sample, slot.rx_time, slot.gap) == (0, 0, None, False)
    assert slot.chips == pytest.approx(rm.sequence(9, m), abs=1e-3)


@pytest.mark.parametrize("delay", [-2, 0.3, 7, 16])
def test_a_delay_is_the_detectors_phase_ramp(delay):
    samples = delayed(0.5j * air.Transmitter(sync="grid").send([9]), 2 * delay)
    (slot,) = air.GridSync().push(samples)
    ramp = np.exp(-2j * np.pi * np.r_[-128:0, 1:129] * delay / 256)
    assert slot.chips == pytest.approx(0.5j * rm.sequence(9, 8) * ramp, abs=1e-3)


@pytest.mark.parametrize("sync", SYNCHRONISERS)
@pytest.mark.parametrize(
    ("radio_rate", "lo_offset"),
    [(1e6, 1e5), (7e5, 0), (2.048e6, -5e5), (1e6 * np.pi, 0), (8e6, 1.5e6), (20e6, -6e6)],
)
def test_other_radio_rates_keep_the_slot_and_its_time(sync, radio_rate, lo_offset):
    radio = {"radio_rate": radio_rate, "lo_offset": lo_offset}
    samples = air.Transmitter(sync=sync, **radio).send([9])
    frequencies = np.fft.fftfreq(len(samples), 1 / radio_rate)
    centre = np.average(frequencies, weights=np.abs(np.fft.fft(samples)) ** 2)
    assert centre == pytest.approx(-lo_offset, abs=2e4)
    (slot,) = push_all(SYNCHRONISERS[sync](**radio), samples + 3 * (abs(lo_offset) > 1e6))
    assert slot.sample == 0
    assert mismatch(slot.chips, rm.sequence(9, 8)) < 1e-3


@pytest.mark.parametrize("radio", RADIOS[:2])
@pytest.mark.parametrize("at", [1600, 1900, 2399])
@pytest.mark.parametrize("lost", [1, 799, 800, 8400])
def test_an_overflow_flags_the_broken_slots_and_the_next_is_right(lost, at, radio):
    ratio = int(radio.get("radio_rate", 1e6) / 1e6)
    samples, synchroniser = numbered(16, **radio), air.GridSync(**radio)
    slots = synchroniser.push(samples[: at * ratio], time=stamp(0))
    slots += synchroniser.push(samples[(at + lost) * ratio :], time=stamp(at + lost))
    last_broken = (at + lost - 1) // 800
    resumes_mid_slot = (at + lost) % 800 > 0
    assert [s.index for s in slots if s.gap] == sorted({2, last_broken if resumes_mid_slot else 2})
    whole = [slot for slot in slots if not slot.gap]
    assert [slot.index for slot in whole] == [0, 1, *range(last_broken + 1, 16)]
    for slot in whole:
        assert holds(slot, slot.index)
        assert slot.sample == ratio * (800 * slot.index - lost * (slot.index > 2))
        assert slot.rx_time == (EPOCH, pytest.approx(800e-6 * slot.index, abs=1e-12))
    assert (synchroniser.gaps, synchroniser.lost_samples) == (1, lost * ratio)


@pytest.mark.parametrize("lost", [1, 799, 25_200])
def test_an_overflow_in_a_burst(lost):
    samples, synchroniser, at = numbered(15, sync="burst"), air.BurstSync(), 2400 + 1900
    slots = synchroniser.push(samples[:at], time=stamp(0))
    slots += synchroniser.push(samples[at + lost :], time=stamp(at + lost))
    assert [slot.gap for slot in slots[:2]] == [False, True]
    survivors = range(-(-(at + lost) // 2400), 15)
    for slot, user_id in zip(slots[-len(survivors) :], survivors, strict=True):
        assert holds(slot, user_id)
        assert not slot.gap
        assert slot.sample == 2400 * user_id - lost
        assert slot.rx_time == (EPOCH, pytest.approx(2400e-6 * user_id, abs=1e-7))


@pytest.mark.parametrize("sync", SYNCHRONISERS)
def test_a_time_that_shows_no_gap_changes_nothing(sync):
    samples, synchroniser = numbered(6, sync=sync), SYNCHRONISERS[sync]()
    slots = []
    for first in range(0, len(samples), 333):
        slots += synchroniser.push(samples[first : first + 333], time=stamp(first), gap=True)
    assert facts(slots) == facts(SYNCHRONISERS[sync]().push(samples, time=stamp(0)))
    assert (len(slots), synchroniser.gaps) == (6, 0)


@pytest.mark.parametrize(("sync", "start"), [("grid", 0), ("burst", EPOCH)])
def test_a_first_time_may_come_late(sync, start):
    samples, synchroniser = numbered(4, sync=sync), SYNCHRONISERS[sync]()
    slots = synchroniser.push(samples[:999])
    slots += synchroniser.push(samples[999:], time=stamp(999, start))
    assert [holds(slot, slot.index) and not slot.gap for slot in slots] == [True] * 4
    assert slots[-1].rx_time == (start, pytest.approx(0.75e-6 * len(samples), abs=1e-7))


def test_a_stream_may_begin_between_slots_and_between_samples():
    samples = delayed(numbered(4), -0.4)[300:]
    slots = air.GridSync().push(samples, time=(EPOCH, 300.4e-6))
    assert [(slot.index, slot.sample) for slot in slots] == [(0, 500), (1, 1300), (2, 2100)]
    assert all(holds(slot, slot.index + 1) for slot in slots)


@pytest.mark.parametrize("step", [1, 800, 5000, EPOCH * 10**6])
def test_time_that_steps_back_is_followed(step):
    samples, synchroniser = numbered(12), air.GridSync()
    slots = synchroniser.push(samples[:6000], time=stamp(0))
    resume = (6000 - step) % 10**6
    later = synchroniser.push(samples[resume:], time=stamp(6000 - step))
    assert [slot.gap for slot in slots + later] == [False] * 7 + [True] + [False] * len(later[1:])
    assert [slot.index for slot in later] == list(range(7, 7 + len(later)))
    assert holds(later[1], -(-resume // 800))
    assert later[1].sample == 6000 + -resume % 800


def test_the_grid_restarts_at_every_second_only_with_device_time():
    samples = numbered(4, m=10)
    # 312 periods leave 1600 samples of a second idle.
    timed = np.concatenate([samples[:6400], np.zeros(1600), samples[6400:]])
    slots = air.GridSync(10).push(timed, time=stamp(310 * 3200))
    assert [holds(slot, slot.index, 10) for slot in slots] == [True] * 4
    assert slots[2].rx_time == (EPOCH + 1, 0)
    slots = air.GridSync(10).push(np.tile(samples, 80))
    assert len(slots) == 320
    assert holds(slots[-1], 3, 10)


@pytest.mark.parametrize("radio", RADIOS)
@pytest.mark.parametrize("sync", SYNCHRONISERS)
def test_counts_past_32_bits_stay_exact(sync, radio):
    rate = int(radio.get("radio_rate", 1e6))
    samples, synchroniser = numbered(3, sync=sync, **radio), SYNCHRONISERS[sync](**radio)
    synchroniser.push([], time=stamp(0))
    # Pushing this many would take hours, so the counts are moved on by whole seconds.
    seconds = 2**33 // 1000
    stretch, converter = synchroniser._stretch, synchroniser._converter
    synchroniser._samples = stretch.ticks = converter._input._first = seconds * rate
    stretch.buffer._first = converter._next_output = seconds * 10**6
    if sync == "grid":
        synchroniser._next_number += seconds * 1250
    else:
        synchroniser._next_frame += seconds * 10**6
    slots = synchroniser.push(samples, time=stamp(0, EPOCH + seconds))
    assert synchroniser.gaps == 0
    assert [slot.sample - seconds * rate for slot in slots] == pytest.approx(
        np.arange(3) * len(samples) / 3, abs=0.51
    )
    assert all(holds(slot, user_id) for user_id, slot in enumerate(slots))


def test_a_gap_of_days_costs_nothing_and_keeps_the_count():
    samples, synchroniser, seconds = numbered(2), air.GridSync(), 4_000_000
    synchroniser.push(samples, time=stamp(0))
    slots = synchroniser.push(samples, time=stamp(0, EPOCH + seconds))
    assert [slot.index for slot in slots] == [2, 1250 * seconds, 1250 * seconds + 1]
    assert holds(slots[-1], 1)


@pytest.mark.parametrize("offset", [-30.5, 100, 101.3, 2000])
def test_timing_offset_takes_a_radios_delay_out(offset):
    samples = delayed(padded(numbered(4), 0, 2400), offset)
    slots = air.GridSync(timing_offset=offset).push(samples, time=stamp(0))
    assert all(holds(slot, slot.index) for slot in slots[:4])
    assert (slots[1].sample, slots[1].rx_time) == (round(800 + offset), (EPOCH, 800e-6))
    burst = delayed(padded(numbered(1, sync="burst"), 800, 2400), offset)
    burst += noise(np.random.default_rng(2), len(burst), 40)
    (slot,) = air.BurstSync(timing_offset=offset).push(burst, time=stamp(0))
    assert slot.rx_time == (EPOCH, pytest.approx(800e-6, abs=3e-8))


@pytest.mark.parametrize("sync", SYNCHRONISERS)
@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_any_scale_gives_the_same_slots(sync, scale):
    slots = SYNCHRONISERS[sync]().push(scale * numbered(2, sync=sync))
    assert len(slots) == 2
    assert mismatch(slots[1].chips.astype(complex) / scale, rm.sequence(1, 8)) < 0.01


@pytest.mark.parametrize("sync", SYNCHRONISERS)
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.filterwarnings("error")
def test_nan_or_inf_harms_only_its_own_slot(sync, value):
    samples = numbered(4, sync=sync)
    samples[len(samples) // 2 - 400] = value
    found = air.Receiver(sync=sync).push(samples)
    assert [[user.id for user in result.users] for _, result in found] == [[0], [], [2], [3]]
    assert found[1][1].invalid


@pytest.mark.parametrize("sync", SYNCHRONISERS)
def test_flush_ends_a_stream_and_the_next_carries_on_counting(sync):
    samples, synchroniser = numbered(2, sync=sync), SYNCHRONISERS[sync]()
    slots = push_all(synchroniser, samples[:-200]) + push_all(synchroniser, samples[:-400])
    assert [slot.index for slot in slots] == [0, 1, 2]
    assert slots[2].sample == len(samples) - 200
    assert holds(slots[1], 1)


EVENTS = st.tuples(
    st.integers(0, 6000),
    st.sampled_from([None, 0, 1, -1, 5, 799, -800, 10**4, -(10**6), 10**12]),
    st.sampled_from(["push", "gap", "flush"]),
)


@pytest.mark.parametrize("sync", SYNCHRONISERS)
@given(
    m=st.integers(4, 9),
    radio_rate=st.sampled_from([48e3, 1e6, 1.0001e6, 2.4e6]),
    offset=st.sampled_from([0, -900.5, 5000]),
    events=st.lists(EVENTS, max_size=8),
)
def test_slots_count_up_whatever_time_does(sync, m, radio_rate, offset, events):
    synchroniser = SYNCHRONISERS[sync](m, radio_rate=radio_rate, timing_offset=offset)
    samples = np.resize(air.Transmitter(m, radio_rate=max(radio_rate, 1e6)).send([1]), 6000)
    slots, tick = [], 0
    for count, jump, action in events:
        tick += jump or 0
        time = None if jump is None else stamp(tick, rate=int(radio_rate))
        count = int(count * min(radio_rate / 1e6, 1))
        slots += synchroniser.push(samples[:count], time=time, gap=action == "gap")
        slots += synchroniser.flush() if action == "flush" else []
        tick += count
    assert np.all(np.diff([slot.index for slot in slots]) > 0)
    assert all(np.isfinite(slot.chips).all() for slot in slots)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: air.Receiver(sync="beacon"), "'burst', 'grid'"),
        (lambda: air.Receiver(max_cfo=3e5), "at most 250000"),
        (lambda: air.Receiver(max_delay=33), "at most 32"),
        (lambda: air.Receiver(algorithm=rm.Iterative(), max_delay=4), "only Ensemble"),
        (lambda: air.Receiver(radio_rate=2e6, lo_offset=8e5), "at most 750000"),
        (lambda: air.Receiver(timing_offset=np.nan), "timing_offset"),
        (lambda: air.GridSync(rate=700), "fit in a second"),
        (lambda: air.Receiver().push(np.zeros((2, 2))), "one dimension"),
        (lambda: air.Receiver().push(["a"]), "numbers"),
        (lambda: air.Receiver().push([], time="noon"), "a time must be"),
    ],
)
def test_bad_input_is_refused(make, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        make()


@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_a_receiver_that_is_pickled_in_the_middle_of_a_slot_carries_on(sync):
    samples = air.Transmitter(sync=sync).send([5])
    receiver = air.Receiver(sync=sync)
    assert receiver.push(samples[:300]) == []
    copy = pickle.loads(pickle.dumps(receiver))
    ((_, result),) = copy.push(samples[300:]) + copy.flush()
    assert [user.id for user in result.users] == [5]
