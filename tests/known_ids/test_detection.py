"""What a list of known IDs gains, and what becomes of those who are not on it."""

import itertools
import pickle

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import air, sim
from support import known_ids as scenes
from support.air import ids_of, noise, padded, push_all
from support.cell import Cell
from support.detection import FIXED_GAIN, assert_rare

THOUSAND, MILLION = scenes.some_ids(1000), scenes.some_ids(10**6)


@pytest.mark.parametrize(
    ("users", "known_ids", "options"),
    [
        (38, MILLION, {"effort": "thorough"}),
        (70, THOUSAND, {}),
        (20, THOUSAND, {"channel": scenes.ETU, "on_air": True}),
    ],
)
def test_a_list_holds_more_users(users, known_ids, options):
    outcome = scenes.run(30, users, known_ids, **options)
    assert outcome.found > 0.9
    assert not outcome.false_slots


@pytest.mark.parametrize("options", [{}, {"on_air": True}, {"antennas": 2}])
def test_a_thousand_ids_find_one_user_2_db_lower(options):
    snr_db = -10 if "antennas" in options else -8
    unlisted = scenes.run(300, 1, None, snr_db=snr_db, channel=FIXED_GAIN, **options)
    listed = scenes.run(300, 1, THOUSAND, snr_db=snr_db - 2, channel=FIXED_GAIN, **options)
    assert listed.found > unlisted.found


@pytest.mark.parametrize("known_ids", [[7], THOUSAND, range(10**6)], ids=len)
@pytest.mark.parametrize("options", [{}, {"max_delay": 16}, {"antennas": 3}])
def test_false_alarm_holds(known_ids, options):
    slots, _ = sim.make_slots(8, 800, 0, antennas=options.get("antennas", 1), seed=1)
    result = rm.Detector(8, false_alarm=0.03, known_ids=known_ids, **options).detect_batch(slots)
    assert_rare(np.diff(result.user_offsets) > 0, 0.03)


@pytest.mark.parametrize("known_ids", [THOUSAND, MILLION], ids=len)
@pytest.mark.parametrize(
    ("users", "options"), [(24, {}), (8, {"channel": scenes.ETU, "on_air": True})]
)
def test_strong_strangers_cost_no_more_than_known_users(known_ids, users, options):
    strange = scenes.run(40, users, known_ids, strangers=4, **options)
    listed = scenes.run(40, users, known_ids, strangers=4, list_strangers=True, **options)
    assert strange.found > max(listed.found - 0.02, 0.97)
    assert not strange.false_slots


@pytest.mark.parametrize("max_delay", [0, 16])
@pytest.mark.parametrize("algorithm", [rm.Ensemble(), rm.Ensemble("fast")], ids=repr)
def test_a_stranger_does_not_pass_for_its_known_neighbour(max_delay, algorithm):
    candidates = rm.sequences(np.arange(1, 4096), 8, id_mapping="paper")
    stranger = rm.sequence(0, 8, id_mapping="paper")
    neighbours = 1 + np.flatnonzero(abs(candidates @ stranger) == 128)
    detector = rm.Detector(
        8, algorithm, max_delay=max_delay, id_mapping="paper", known_ids=neighbours
    )
    slots, _ = sim.make_slots(
        8, 100, None, 0, user_ids=[0], channel=FIXED_GAIN, id_mapping="paper", seed=1
    )
    assert len(neighbours) > 10
    assert len(detector.detect_batch(slots).user_ids) <= 1


@pytest.mark.parametrize("algorithm", [rm.Iterative(max_users=3), rm.Successive(max_users=3)])
def test_the_papers_algorithms_leave_strangers_out_too(algorithm):
    slot = np.array([3, 1j, 0.5]) @ rm.sequences([5, 6, 7], 8)
    assert ids_of(rm.Detector(8, algorithm, known_ids={6, 7, 8}).detect(slot)) == {6, 7}
    assert not rm.Detector(8, rm.LayerByLayer(), known_ids={6, 7, 8}).detect(slot).users


@pytest.mark.parametrize("antennas", [1, 2])
def test_leaving_strangers_out_keeps_each_users_paths_and_payload(antennas):
    shared = {"antennas": antennas, "payload_bytes": 4}
    channel = sim.Channel(paths=2, max_delay=12)
    slots, _ = sim.make_slots(
        8, 6, None, 30, user_ids=[1, 2, 3], gains_db=[0, 20, 0], channel=channel, seed=1, **shared
    )
    everyone = rm.Detector(8, max_delay=12, **shared).detect_batch(slots)
    known = rm.Detector(8, max_delay=12, known_ids=[1, 3], threads=2, **shared).detect_batch(slots)
    for all_users, result in zip(everyone, known, strict=True):
        expected = [user for user in all_users.users if user.id != 2]
        assert ids_of(result) == {1, 3}
        for user, same in zip(result.users, expected, strict=True):
            assert user.payload == same.payload is not None
            assert user.taps[..., 0] == pytest.approx(same.taps[..., 0], abs=0.1)
            assert user.delays[0] == pytest.approx(same.delays[0], abs=0.2)


SLOT = np.array([1, 1j, -0.7]) @ rm.sequences([2, 5, 8], 8)


@pytest.mark.parametrize(
    ("known_ids", "found"),
    [
        (range(2, 9, 6), {2, 8}),
        (range(5, 0, -1), {2, 5}),
        (range(3, 2**28), {5, 8}),
        (range(2**28), {2, 5, 8}),
        ([8, 2, 8, np.int8(3)], {2, 8}),
        ({5: "kitchen"}, {5}),
        (iter([5]), {5}),
        (np.array([8], np.uint64), {8}),
        ([], set()),
        (range(-1, -1), set()),
    ],
)
def test_any_collection_is_a_list(known_ids, found):
    detector = rm.Detector(8, known_ids=known_ids)
    assert ids_of(detector.detect(SLOT)) == found
    assert ids_of(pickle.loads(pickle.dumps(detector)).detect(SLOT)) == found


@pytest.mark.parametrize(
    ("known_ids", "error", "cause"),
    [
        (range(2**28 + 1), ValueError, "0 to 268435455 at m = 8, not 268435456"),
        (range(10**30), ValueError, "0 to 268435455"),
        ([3, -1], ValueError, "not -1"),
        ([2**70], ValueError, str(2**70)),
        (np.array([2**63], np.uint64), ValueError, str(2**63)),
        (np.broadcast_to(0, 10**7 + 1), ValueError, "at most 10000000"),
        (itertools.repeat(1), ValueError, "at most 10000000"),
        ([1.0], TypeError, "integers, not 1.0"),
        ([True], TypeError, "integers, not True"),
        (np.ones((2, 2), int), TypeError, "integers"),
        ("ids.csv", TypeError, "read_ids"),
        (5, TypeError, "collection"),
    ],
)
def test_a_list_that_is_refused_leaves_the_old_one(known_ids, error, cause):
    detector = rm.Detector(8, known_ids=[5])
    with pytest.raises(error, match=cause):
        detector.set_known_ids(known_ids)
    assert list(detector.known_ids) == [5]
    assert ids_of(detector.detect(SLOT)) == {5}


def test_a_list_is_copied_and_not_printed():
    ids = np.arange(5, 10**5)
    detector = rm.Detector(8, known_ids=ids)
    ids[0] = 2
    assert ids_of(detector.detect(SLOT)) == {5, 8}
    assert "known_ids=<99995 IDs from 5 to 99999>" in repr(detector)


def test_a_receivers_list_is_replaced_between_bursts():
    burst = padded(air.Transmitter().send([2, 5, 8]), 500, 3000)
    samples = burst + noise(np.random.default_rng(1), len(burst), 20)
    receiver, heard = air.Receiver(known_ids=[2]), []
    for next_ids in (range(5, 9), None, [7]):
        heard += [ids_of(result) for _, result in receiver.push(samples)]
        receiver.set_known_ids(next_ids)
    heard += [ids_of(result) for _, result in push_all(receiver, samples)]
    assert heard == [{2}, {5, 8}, {2, 5, 8}, set()]


def test_an_access_point_admits_only_known_devices():
    cell = Cell(3, 1, access_point={"known_ids": [11, 12]}, max_tries=1)
    cell.wake([11, 12, 13])
    cell.settle()
    assert {each.user_id: each.admitted for each in cell.outcomes} == {
        11: True,
        12: True,
        13: False,
    }
