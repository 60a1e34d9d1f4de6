"""The frame format. Version 1 is released: none of this may ever change."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import air
from rmaccess._internal import to_seconds
from rmaccess.air._cell.beacon import answer_chips, answered, beacon_samples
from support.air import gaussian, noise, padded, random_ids

KNOWN = json.loads(Path(__file__).with_name("frame_v1.json").read_text())


def answer_from_the_manual(user_id, m):
    bits = user_id
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = (bits * multiplier + 1) % 2**64
        bits ^= bits >> 32
    sequence = rm.sequence(user_id, max(m, 8))
    parts = [32 * j // len(sequence) for j in range(len(sequence))]
    return sequence * [1j ** (bits >> 2 * part & 3) for part in parts]


@pytest.mark.parametrize("m", [8, 11])
def test_answers_follow_the_manual(m):
    user_ids = [0, 5, rm.id_count(m) - 1]
    expected = [answer_from_the_manual(user_id, m) for user_id in user_ids]
    np.testing.assert_allclose(answer_chips(user_ids, m), expected, atol=1e-12)


@pytest.mark.parametrize("case", KNOWN["beacons"], ids=lambda case: f"m{case['m']}")
def test_known_answers(case):
    assert KNOWN["version"] == air.FRAME_VERSION
    waveform = air.Waveform(case["m"], cell_id=case["cell_id"], downlink=True)
    samples = beacon_samples(waveform, case["user_ids"])
    assert len(samples) == case["length"]
    for index, (real, imaginary) in case["samples"].items():
        assert samples[int(index)] == pytest.approx(complex(real, imaginary), abs=2e-6)


def test_each_answer_of_a_full_slot_matches_exactly():
    user_ids = list(range(104))
    waveform = air.Waveform(8, downlink=True)
    samples = beacon_samples(waveform, user_ids)
    assert len(samples) == 15 * 800
    assert np.abs(samples).max() <= 0.9
    bodies = samples.reshape(15, 800)[2:, 64:576]
    chips = waveform._slot_symbol.bins(bodies) / (0.2 * 32 * waveform._scrambling)
    matches = np.conj([answer_from_the_manual(i, 8) for i in user_ids]) @ chips.T / 256 * 8**0.5
    assert (np.abs(matches - 1) < 1e-4).sum(axis=0).tolist() == 13 * [8]


@pytest.mark.parametrize(("m", "period"), [(4, 800), (8, 800), (10, 3200)])
def test_where_beacons_and_access_slots_lie(m, period):
    """Frames run on through whole seconds, which at m = 10 they do not divide."""
    start, frame = Fraction(1_800_000_000) - Fraction(1, 10), Fraction(25 * period, 10**6)
    access_point, slots, bursts = air.AccessPoint(m), [], []
    for step in range(30):
        slots += access_point.push(np.zeros(10_000), time=start + Fraction(step, 100))
        bursts += access_point.take_bursts()
    frames = [float(to_seconds(burst.time) / frame - start // frame) for burst in bursts]
    assert len(frames) >= 0.29 // frame
    assert frames == pytest.approx(np.arange(len(frames)) + round(frames[0]), abs=1e-9)
    periods = [round(25 * to_seconds(heard.slot.rx_time) / frame) % 25 for heard in slots]
    first = periods.index(16)
    assert periods[first : first + 16] == 2 * list(range(16, 24))
    assert [heard.slot.index for heard in slots] == list(range(len(slots)))


@pytest.mark.parametrize(
    "waveform", [air.Waveform(8), air.Waveform(8, cell_id=1, downlink=True)], ids=["uplink", "cell"]
)
def test_a_device_ignores_any_other_sync_word(waveform):
    def tries(waveform):
        device, rng = air.Device(8, 5), np.random.default_rng(1)
        frame = padded(beacon_samples(waveform, []), 1000, 17_400)
        for _ in range(6):
            device.push(frame + noise(rng, len(frame), 20))
        return len(device.take_bursts())

    assert (tries(air.Waveform(8, downlink=True)), tries(waveform)) == (1, 0)


@pytest.mark.parametrize("level", [0, 1, 1e6, np.nan])
def test_interference_in_the_answer_slots_answers_nobody(level):
    rng = np.random.default_rng(1)
    chips = np.vstack([np.ones((2, 256)), level * gaussian(rng, (13, 256))])
    assert not answered(chips, random_ids(rng, 500))
