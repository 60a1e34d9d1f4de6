"""Release 0.1.0 at either end, and the known answers of the control message.

released_cell.npz is what a released AccessPoint(timing_offset=0) and a released
Device(8, 5, timing_offset=0, seed=1) sent each other, from the time START on.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import air
from rmaccess.air._cell.beacon import answer_chips, answer_slots, beacon_samples
from rmaccess.air._cell.control import Control, ControlModem
from rmaccess.air._cell.delivery import receipt_for
from support.air import gaussian, noise

RELEASED = dict(np.load(Path(__file__).with_name("released_cell.npz")))
KNOWN = json.loads(Path(__file__).with_name("control_v1.json").read_text())
START = 1_800_000_000
DOWNLINK = air.Waveform(8, downlink=True)


def play(station, samples):
    """What it reports, and what it sends meanwhile."""
    rng, reports, sent = np.random.default_rng(1), [], np.zeros(2 * len(samples), np.complex64)
    for at in range(0, len(samples), 10_000):
        heard = samples[at : at + 10_000] + noise(rng, 10_000, 40)
        reports += station.push(heard, time=(START, at / 1e6))
        for (seconds, fraction), burst in station.take_bursts():
            sent[round((seconds - START + fraction) * 1e6) :][: len(burst)] = burst
    return reports, sent[: len(samples)]


def test_a_released_device_is_admitted_and_gets_the_very_beacons_that_it_knows():
    slots, beacons = play(air.AccessPoint(timing_offset=0), RELEASED["uplink"])
    assert [user.id for slot in slots for user in slot.admitted] == [5]
    np.testing.assert_allclose(beacons, RELEASED["downlink"], atol=1e-6)


def test_a_released_access_point_gets_the_try_that_it_knows_and_its_answer_is_taken():
    outcomes, tries = play(air.Device(8, 5, timing_offset=0, seed=1), RELEASED["downlink"])
    assert outcomes == [air.Outcome(5, admitted=True, tries=1, frames=9)]
    # Noise in the timing may move the symbol's edges by a sample.
    assert np.linalg.norm(tries - RELEASED["uplink"]) < 0.03 * np.linalg.norm(tries)


def test_a_crowded_beacon_passes_version_ones_test_for_its_users_alone():
    user_ids = list(range(1, 145))
    slots = np.array(answer_slots(user_ids, 8, {}, ControlModem(8).encode(Control(0.25))))
    matches = np.abs(answer_chips(range(1, 2000), 8).conj() @ slots.T) ** 2 * 8 / 256**2
    least = np.maximum(0.7**2, 14 * 8 * np.mean(np.abs(slots) ** 2, axis=1) / 256)
    assert len(slots) == 13
    assert (1 + np.flatnonzero((matches > least).any(axis=1))).tolist() == user_ids


def test_known_answers():
    assert KNOWN["version"] == air.CONTROL_VERSION
    modem, control, receipt = ControlModem(8), Control(0.25, 25, 12), receipt_for(b"\0\x0121.5 C")
    assert (control.pack().hex(), hex(receipt)) == (KNOWN["message"], KNOWN["receipt"])
    packet = rm.packets([0], [control.pack()], 8, payload_bytes=4, payload_symbols=1)
    np.testing.assert_array_equal(modem.encode(control), packet[0, 256:])
    for name, samples in {
        "crowded": beacon_samples(DOWNLINK, range(1, 145), {}, modem.encode(Control(0.25))),
        "with_receipt": beacon_samples(DOWNLINK, [5], {5: receipt}, modem.encode(control)),
    }.items():
        for index, parts in KNOWN[name].items():
            assert samples[int(index)] == pytest.approx(complex(*parts), abs=2e-6)


def test_the_control_message_is_read_at_0_db_and_nothing_else_passes_for_one():
    rng, modem, control = np.random.default_rng(1), ControlModem(8), Control(2**-7, 0, 62)
    chips = modem.encode(control)
    assert sum(modem.decode(chips + gaussian(rng, 256)) == control for _ in range(100)) >= 99
    later = rm.packets([0], [b"\2\0\0\0"], 8, payload_bytes=4, payload_symbols=1)[0, 256:]
    others = [later, *answer_slots(range(104), 8), *(x * gaussian(rng, 256) for x in (0, 1, 1e30))]
    assert {modem.decode(each) for each in [*others, np.full(256, np.nan)]} == {None}
