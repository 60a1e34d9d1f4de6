"""Both synchronisers, through a Receiver."""

import re
import tracemalloc

import numpy as np
import pytest

from rmaccess import air, sim
from support import antennas as array
from support.air import detuned, echoed, gaussian, ids_of, noise, padded, push_all
from support.antennas import altered, jammed, run, scene
from support.cell import Cell

each_sync = pytest.mark.parametrize("sync", ["burst", "grid"])
EVA = sim.Channel(profile="EVA", max_delay=4)


def lone_user(sync, antennas, snr_db):
    return scene(sync, antennas, 1, snr_db, max_cfo=40e3 if sync == "burst" else 0)


@each_sync
@pytest.mark.parametrize(("antennas", "snr_db"), [(2, -8.2), (4, -10.5), (8, -13)])
def test_antennas_reach_a_user_whom_one_mostly_misses(sync, antennas, snr_db):
    outcome = run(altered(lone_user(sync, antennas, snr_db), array.retuned), 40, sync=sync)
    assert outcome.found >= 0.95
    assert outcome.false_trials <= 1


@each_sync
def test_a_faulty_antenna_costs_about_half_a_decibel_at_most(sync):
    alone = run(lone_user(sync, 1, -9), 80, sync=sync).found
    assert 0.2 < alone < 0.7
    for name, fault in array.faults(-8.5).items():
        found = run(altered(lone_user(sync, 1, -8.5), fault), 80, sync=sync).found
        assert found >= alone - 0.05, name


@each_sync
def test_an_interferer_from_one_direction_costs_one_antenna(sync):
    alone = run(scene(sync, 1, 4, 0, EVA), 60, sync=sync)
    two = run(altered(scene(sync, 2, 4, 0, EVA), jammed), 60, sync=sync)
    assert 0.6 < alone.found - 0.08 <= two.found
    assert two.false_trials <= 1
    assert run(altered(scene(sync, 1, 4, 0, EVA), jammed), 5, sync=sync).found == 0


@pytest.mark.parametrize(("sync", "users"), [("grid", 18), ("burst", 8)])
def test_a_stream_without_users_costs_a_crowd_nothing(sync, users):
    loose = altered(scene(sync, 1, users, 20, EVA), array.faults(20)["only noise"])
    for scenario in (loose, altered(scene(sync, 2, users, 20, EVA), jammed)):
        assert run(scenario, 15, sync=sync).found >= 0.97


def test_a_weak_user_is_found_from_another_direction_than_a_strong_crowd():
    crowd, weak = scene("grid", 1, 8, 30, EVA, max_cfo=100), scene("grid", 1, 1, -3)

    def scenario(rng):
        (first, _), (second, ids) = crowd(rng), weak(rng)
        return np.vstack([first + second, first - second]), ids

    assert run(scenario, 20, sync="grid").found >= 0.95


@each_sync
@pytest.mark.parametrize("change", [array.retuned, array.correlated, jammed])
def test_false_alarm_holds_in_any_noise(sync, change):
    rng = np.random.default_rng(1)
    receiver = air.Receiver(antennas=2, sync=sync, false_alarm=0.02)
    received = push_all(receiver, change(rng, noise(rng, (2, 400_000), 20)))
    assert len(received) == (500 if sync == "grid" else 0)
    assert sum(bool(result.users) for _, result in received) <= 17


@pytest.mark.parametrize("snr_db", [10, 60])
@pytest.mark.parametrize("interferer_db", [-100, 30])
def test_a_burst_is_timed_from_a_first_path_that_comes_from_elsewhere(snr_db, interferer_db):
    rng = np.random.default_rng(1)
    burst = padded(air.Transmitter().send([5]), 300, 372)
    samples = echoed(burst, [[0.4, 1], [0, 0.2], [-0.4j, 0.5]], [0, 24])
    samples = jammed(rng, samples + noise(rng, (3, len(burst)), snr_db), interferer_db)
    ((slot, result),) = push_all(air.Receiver(antennas=3), samples)
    assert slot.sample == 300
    assert ids_of(result) == {5}
    assert result.users[0].delays[:2] == pytest.approx([12, 0], abs=0.2)


def test_a_burst_is_found_once_wherever_the_searchs_frames_meet():
    rng, sent = np.random.default_rng(1), air.Transmitter().send([5])
    for start in range(176, 192):
        for _ in range(4):
            burst = padded(sent, start, 672 - start)
            samples = echoed(burst, gaussian(rng, 12).reshape(4, 3), [0, 1.5, 3])
            slots = push_all(air.BurstSync(antennas=4), samples + noise(rng, (4, 3072), 30))
            assert [slot.sample for slot in slots] == [pytest.approx(start, abs=3)]


@pytest.mark.parametrize("snr_db", [20, 60])
@pytest.mark.parametrize("late", [50, 120, 400])
def test_a_late_echo_from_elsewhere_is_no_second_burst(late, snr_db):
    rng = np.random.default_rng(late)
    burst = padded(air.Transmitter().send([5, 6]), 300, 1396)
    samples = echoed(burst, [[1, 0.2], [1j, -0.2j]], [0, late])
    received = push_all(air.Receiver(antennas=2), samples + noise(rng, (2, len(burst)), snr_db))
    assert [(slot.sample, ids_of(result)) for slot, result in received] == [(300, {5, 6})]


def numbered(sync, count, **options):
    """Packet i holds user 100 + i and a payload of its own."""
    sender = air.Transmitter(sync=sync, payload_bytes=2, **options)
    sent = np.concatenate([sender.send([100 + i], payloads=[b"%d" % i]) for i in range(count)])
    return np.outer([0.5, 1j], sent) + noise(np.random.default_rng(1), (2, len(sent)), 20)


@each_sync
@pytest.mark.parametrize("radio", [{}, {"radio_rate": 2.4e6, "lo_offset": 0.5e6}])
def test_packets_arrive_beside_dc_however_the_stream_is_cut(sync, radio):
    samples = numbered(sync, 4, **radio) + np.array([[0.5], [-1j]])
    receiver = air.Receiver(antennas=2, sync=sync, payload_bytes=2, **radio)
    whole = push_all(receiver, samples)
    pieces = np.array_split(samples, 37, axis=1)
    cut = [each for piece in pieces for each in receiver.push(piece)] + receiver.flush()
    assert [result for _, result in cut] == [result for _, result in whole]
    for index, (slot, result) in enumerate(whole):
        (user,) = result.users
        assert (user.id, user.payload) == (100 + index, b"%d" % index)
        assert user.taps[1, 0] / user.taps[0, 0] == pytest.approx(2j, abs=0.15)
        assert slot.chips.shape == (2, 256)
    assert len(whole) == 4


@each_sync
@pytest.mark.parametrize("lost", [100, 3000])
def test_an_overflow_keeps_the_antennas_aligned(sync, lost):
    samples = numbered(sync, 8)
    receiver = air.Receiver(antennas=2, sync=sync, payload_bytes=2)
    received = receiver.push(samples[:, :5000], time=3)
    received += receiver.push(samples[:, 5000 + lost :], time=3 + (5000 + lost) / 1e6)
    (user,) = (received + receiver.flush())[-1][1].users
    assert (user.id, receiver.synchroniser.lost_samples) == (107, lost)
    assert user.taps[1, 0] / user.taps[0, 0] == pytest.approx(2j, abs=0.1)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e38])
def test_wild_samples_on_one_antenna_cost_only_their_own_bursts(value):
    samples = np.array([detuned(row, 9e3) for row in numbered("burst", 4)])
    samples[1, 200:6000:500] = value
    received = push_all(air.Receiver(antennas=2, payload_bytes=2), samples)
    assert [ids_of(result) for _, result in received[-2:]] == [{102}, {103}]


@pytest.mark.parametrize(
    ("antennas", "samples", "cause"),
    [
        (2, np.zeros(100), "shape (2, n), a row for each antenna, not shape (100,)"),
        (2, np.zeros((100, 2)), "shape (2, n)"),
        (2, [[0, 0], [0]], "rows of unequal length"),
        (1, np.zeros((2, 100)), "set antennas=2"),
    ],
)
def test_a_wrong_shape_is_told_the_right_one(antennas, samples, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        air.Receiver(antennas=antennas).push(samples)


@each_sync
def test_memory_does_not_grow_with_the_stream(sync):
    samples, receiver = numbered(sync, 2), air.Receiver(antennas=2, sync=sync, payload_bytes=2)
    tracemalloc.start()
    held = []
    for _ in range(30):
        receiver.push(samples)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[12] < samples.nbytes / 2


def test_an_access_point_measures_its_delay_and_admits_on_all_antennas():
    cell = Cell(3, 1, radios={"antennas": 4}, access_point={"antennas": 4, "timing_offset": None})
    cell.lock()
    user_ids = cell.wake()
    cell.settle()
    assert sorted(user.id for user in cell.admitted) == sorted(user_ids)
    assert cell.access_point.measured_timing_offset == pytest.approx(100, abs=0.1)
    for user in cell.admitted:
        assert len(set(np.round(np.abs(user.taps[:, 0]), 2))) > 2
