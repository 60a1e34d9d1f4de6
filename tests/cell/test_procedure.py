"""The state machines on simulated timed radios."""

from collections import Counter
from fractions import Fraction
from itertools import cycle, islice

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import air
from support import cell as scenarios
from support.cell import Cell


def got_in(cell):
    return sorted(outcome.user_id for outcome in cell.outcomes if outcome.admitted)


def reported(cell):
    return sorted(user.id for user in cell.admitted)


# With three paths, one slot in 25 fails whole, so one of these eight may.
@pytest.mark.parametrize(("paths", "slots", "least"), [(1, 4, 46), (3, 8, 82)])
def test_twelve_in_one_slot_arrive_in_the_window_and_get_in_at_once(paths, slots, least):
    cell = scenarios.same_slot(12, slots, seed=1, radios={"paths": paths})
    assert list(Counter(each.slot for each in cell.tries).values()) == slots * [12]
    assert all(0 <= each.first_delay <= each.last_delay <= 16 for each in cell.tries)
    assert max(abs(each.frequency_error) for each in cell.tries) < 0.02
    assert len(got_in(cell)) >= least
    assert {outcome.frames for outcome in cell.outcomes if outcome.admitted} == {9}
    assert not cell.late


def test_all_of_a_hundred_that_wake_together_get_in_and_are_reported_once():
    cell = scenarios.crowd(100, seed=1)
    assert got_in(cell) == sorted(cell.asked)
    assert [user_id for user_id in reported(cell) if user_id in cell.asked] == got_in(cell)
    assert cell.false_ids <= 2
    assert {each.slot % 25 for each in cell.tries} == set(range(16, 24))


def test_a_user_is_reported_with_its_tap_and_delay():
    cell = Cell(3, 1, radios={"paths": 1, "doppler_hz": 0, "snr_db": 30})
    user_ids = cell.wake()
    cell.settle()
    users = {user.id: user for user in cell.admitted}
    for user_id, radio in zip(user_ids, cell.radios.radios[1:], strict=True):
        gain = abs(radio.link.rays.gains.sum())
        # The way there and back, after the 4 chips at which a device aims.
        assert users[user_id].delays[0] == pytest.approx(4 + radio.link.delays[0], abs=0.1)
        assert abs(users[user_id].taps[0]) == pytest.approx(gain, rel=0.03)
        assert users[user_id].snr_db == pytest.approx(30 + 20 * np.log10(gain), abs=1)


@pytest.mark.parametrize(("tries", "neighbours"), [(6000, False), (1000, True)])
def test_an_answer_to_others_is_not_taken(tries, neighbours):
    recognised, mistaken = scenarios.answer_errors(tries, 1, neighbours=neighbours)
    assert recognised > 0.99
    assert mistaken < 0.001


@pytest.mark.parametrize("id_mapping", ["spread", "paper"])
def test_an_unheard_device_gives_up_while_ids_one_bit_away_get_in(id_mapping):
    options = {"id_mapping": id_mapping}
    cell = Cell(2, 1, access_point=options, max_tries=4, max_backoff_frames=2, **options)
    cell.loses = lambda radio, burst: radio == 1
    cell.devices[1].request([0x5A5A5A5])
    neighbours = cycle(0x5A5A5A5 ^ 1 << bit for bit in range(28))
    while cell.devices[1].pending:
        cell.devices[2].request(islice(neighbours, 7 - len(cell.devices[2].pending)))
        cell.run(1)
    assert len(got_in(cell)) >= 21
    assert [(o.admitted, o.tries) for o in cell.outcomes if o.user_id == 0x5A5A5A5] == [(False, 4)]


@pytest.mark.parametrize("mishap", scenarios.MISHAPS, ids=lambda mishap: mishap.__name__)
def test_a_mishap_is_survived(mishap):
    cell = scenarios.after(mishap, 3, seed=1)
    assert got_in(cell) == reported(cell) == sorted(cell.asked)
    if mishap is not scenarios.lose_a_third_of_the_beacons:
        assert min(outcome.tries for outcome in cell.outcomes) == 2, "it did no harm"


def test_without_a_beacon_a_device_is_silent_and_then_locks_again():
    cell = Cell(1, 1)
    cell.lock()
    cell.loses = lambda radio, burst: True
    cell.run(6)  # the beacons that the radio already had
    cell.wake()
    cell.run(30)
    device = cell.devices[1]
    assert (cell.tries, cell.outcomes, device.locked, device.cfo_hz) == ([], [], False, None)
    cell.loses = lambda radio, burst: False
    cell.settle()
    assert [(outcome.admitted, outcome.tries) for outcome in cell.outcomes] == [(True, 1)]


@pytest.mark.parametrize("radio", [0, 1])
@pytest.mark.parametrize("step_s", [-1000.0037, -0.0037, 0.0037, 1000.0037])
def test_a_clock_that_is_set_is_followed(radio, step_s):
    cell = Cell(1, 1)
    cell.lock()
    cell.radios.radios[radio].start += Fraction(step_s)
    user_ids = cell.wake()
    cell.settle()
    assert got_in(cell) == user_ids


def test_drifting_clocks_are_tracked_through_a_long_lead():
    """20 ppm either way is 10 chips in the time that a try waits in the radio."""
    options = {"lead": 0.5}
    cell = Cell(1, 1, radios={"paths": 1, "max_delay": 0}, access_point=options, **options)
    cell.radios.radios[0].rate, cell.radios.radios[1].rate = 1e6 + 20, 1e6 - 20
    cell.wake()
    cell.settle()
    assert cell.admitted[0].delays[0] == pytest.approx(4, abs=1)
    assert cell.outcomes[0].admitted


def test_late_bursts_are_dropped_and_a_longer_lead_cures_it():
    hasty = Cell(1, 1, radios={"latency": 0.05})
    hasty.run(15)
    assert hasty.late >= 15
    assert not hasty.devices[1].locked
    patient = Cell(1, 1, radios={"latency": 0.05}, access_point={"lead": 0.1}, lead=0.1)
    user_ids = patient.wake()
    patient.settle()
    assert (got_in(patient), patient.late) == (user_ids, 0)


@pytest.mark.parametrize("filter_delay", [97, 104])
def test_the_timing_offset_may_be_a_little_off_and_is_measured(filter_delay):
    cell = Cell(2, 1, radios={"filter_delay": filter_delay})
    user_ids = cell.wake()
    cell.settle()
    assert got_in(cell) == sorted(user_ids)
    assert cell.access_point.measured_timing_offset == pytest.approx(filter_delay, abs=0.1)


@pytest.mark.parametrize("m", [4, 6, 9, 11])
def test_every_size_of_slot_makes_a_cell(m):
    cell = Cell(1, 1, m=m, radios={"paths": 1, "max_delay": 0, "snr_db": 30, "doppler_hz": 0})
    user_ids = cell.wake([rm.id_count(m) - 1])
    cell.settle()
    assert got_in(cell) == reported(cell) == user_ids


def test_a_user_is_admitted_anew_only_after_a_silence():
    cell = Cell(1, 1, access_point={"memory_frames": 20})
    for pause, reports in ((0, 1), (0, 1), (20, 2)):
        cell.run(pause)
        cell.wake([7])
        cell.settle()
        assert reported(cell) == reports * [7]
    assert got_in(cell) == 3 * [7]


def test_nan_in_the_samples_does_no_lasting_harm():
    cell = Cell(1, 1)
    cell.lock()
    for radio in cell.radios.radios:
        radio.arriving.append((radio.samples, np.full((1, 50_000), np.nan, np.complex64)))
    user_ids = cell.wake()
    cell.settle()
    assert got_in(cell) == reported(cell) == user_ids


@pytest.mark.parametrize(
    ("machine", "options", "cause"),
    [
        (air.AccessPoint, {"m": 12}, "from 4 to 11"),
        (air.AccessPoint, {"lead": 0}, "lead"),
        (air.AccessPoint, {"memory_frames": -1}, "memory_frames"),
        (air.AccessPoint, {"algorithm": rm.Iterative()}, "only Ensemble"),
        (air.Device, {"m": 4, "user_id": 64}, "from 0 to 63"),
        (air.Device, {"user_id": [5]}, "user_id"),
        (air.Device, {"rate": 0}, "rate"),
        (air.Device, {"wait_frames": 0}, "wait_frames"),
        (air.Device, {"max_tries": 0}, "max_tries"),
        (air.Device, {"max_backoff_frames": 0.5}, "max_backoff_frames"),
        (air.Device, {"access_slot": 8}, "from 0 to 7"),
        (air.Device, {"seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_refused(machine, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        machine(**options)
