"""The "dg" mappings: their known answers, their bound, and their use by the detector."""

import json
from pathlib import Path

import numpy as np
import pytest

import rmaccess as rm
from rmaccess import air, sim
from support import known_ids as scenes
from support.air import ids_of, noise, padded, push_all
from support.delsarte_goethals import paper_id

KNOWN = json.loads(Path(__file__).with_name("delsarte_goethals_v1.json").read_text())["vectors"]
each_set = pytest.mark.parametrize(
    ("m", "r"), [(m, r) for m in range(4, 12) for r in range(2, m // 2 + 1)]
)


@each_set
def test_known_answers(m, r):
    vectors = [each for each in KNOWN if (each["m"], each["id_mapping"]) == (m, f"dg{r}")]
    assert vectors[-1]["user_id"] == rm.id_count(m, id_mapping=f"dg{r}") - 1
    for vector in vectors:
        assert paper_id(vector["user_id"], m, r) == vector["paper_id"]
        assert np.array_equal(
            rm.sequence(vector["user_id"], m, id_mapping=f"dg{r}"),
            rm.sequence(vector["paper_id"], m, id_mapping="paper"),
        )


def test_the_sets_have_their_sizes():
    assert [rm.id_count(8, id_mapping=f"dg{r}") for r in (2, 3, 4)] == [2**21, 2**14, 2**7]
    assert [rm.id_count(7, id_mapping=f"dg{r}") for r in (2, 3)] == [2**14, 2**7]


@each_set
def test_no_two_correlate_by_more_than_the_bound(m, r):
    count = rm.id_count(m, id_mapping=f"dg{r}")
    ids = np.random.default_rng(m).choice(count, min(count, 600), replace=False)
    chips = rm.sequences(ids, m, id_mapping=f"dg{r}")
    assert abs(np.triu(chips @ chips.T, 1)).max() <= 2 ** (m - r)


def test_one_sequence_against_a_whole_set_reaches_the_bound_and_spread_exceeds_it():
    def largest(id_mapping):
        chips = rm.sequences(np.arange(2**14), 7, id_mapping=id_mapping)
        return abs(chips[1:] @ chips[0]).max() / 128

    assert (largest("dg2"), largest("spread")) == (1 / 4, 1 / 2)


@each_set
def test_the_first_ids_and_the_last_are_found_together(m, r):
    last = rm.id_count(m, id_mapping=f"dg{r}") - 1
    ids = [*range(1, {4: 1, 5: 2, 6: 4, 7: 10}.get(m, 20) + 1), last]
    slots, truth = sim.make_slots(m, 4, None, 40, user_ids=ids, id_mapping=f"dg{r}", seed=1)
    score = sim.score(rm.Detector(m, id_mapping=f"dg{r}").detect_batch(slots), truth)
    assert (score.found, score.false_slots) == (1, 0)


@pytest.mark.parametrize(("id_mapping", "users"), [("dg2", 34), ("dg4", 64)])
def test_the_detector_uses_the_restriction(id_mapping, users):
    restricted = scenes.run(100, users, None, id_mapping=id_mapping)
    assert restricted.found > 0.9
    assert not restricted.false_slots
    assert scenes.run(40, users, None).found < 0.8


def test_a_sequence_from_outside_the_set_is_cancelled_and_not_reported():
    slots, truth = sim.make_slots(8, 50, 4, id_mapping="dg3", seed=1)
    slots += sim.make_slots(8, 50, 2, np.inf, gains_db=20, seed=2)[0]
    score = sim.score(rm.Detector(8, id_mapping="dg3").detect_batch(slots), truth)
    assert score.found > 0.99
    assert not score.false_slots


def test_packets_cross_the_air():
    shared = {"id_mapping": "dg2", "payload_bytes": 4}
    burst = padded(air.Transmitter(**shared).send([1, 2, 3], payloads=[b"a", b"b", b"c"]), 500, 900)
    samples = burst + noise(np.random.default_rng(1), len(burst), 20)
    ((_, result),) = push_all(air.Receiver(**shared), samples)
    assert {user.id: user.payload for user in result.users} == {1: b"a", 2: b"b", 3: b"c"}
    ((_, result),) = push_all(air.Receiver(), samples)
    assert not ids_of(result) & {1, 2, 3}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: rm.sequence(128, 8, id_mapping="dg4"), "with dg4 .* 0 to 127, not 128"),
        (lambda: rm.sequences(np.array([128]), 8, id_mapping="dg4"), "0 to 127"),
        (lambda: rm.id_count(9, id_mapping="dg5"), "at m = 9 .* 'dg4', not 'dg5'"),
        (lambda: rm.Detector(5, id_mapping="dg3"), "at m = 5"),
        (lambda: rm.Detector(8, id_mapping="dg1"), "not 'dg1'"),
        (lambda: rm.Detector(8, id_mapping="dg4", known_ids=range(129)), "0 to 127"),
        (lambda: air.Transmitter(id_mapping="dg4").send([128]), "0 to 127"),
        (lambda: air.Device(8, 128, id_mapping="dg4"), "0 to 127"),
        (lambda: air.Device(id_mapping="dg4").request([128]), "0 to 127"),
        (lambda: sim.make_slots(8, 1, 129, id_mapping="dg4"), "0 to 128"),
        (lambda: sim.sweep(8, 129, id_mapping="dg4"), "0 to 128"),
    ],
)
def test_what_lies_outside_a_set_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
