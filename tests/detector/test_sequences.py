import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rmaccess as rm
from rmaccess._native import kernel
from rmaccess._sequences import kernel_mapping
from support import paper_equations as paper

KNOWN = json.loads((Path(__file__).parents[1] / "data/sequences.json").read_text())["vectors"]

lengths_and_ids = st.integers(4, 11).flatmap(
    lambda m: st.tuples(st.just(m), st.integers(0, rm.id_count(m) - 1))
)


@pytest.mark.parametrize("m", range(4, 12))
def test_known_answers(m):
    vectors = [vector for vector in KNOWN if vector["m"] == m]
    assert vectors
    for vector in vectors:
        user_id = int(vector["user_id"])
        chips = rm.sequence(user_id, m, id_mapping="paper")
        assert np.packbits(chips < 0).tobytes().hex() == vector["chips_hex"]
        spread = rm.sequence(int(vector["spread_id"]), m, id_mapping="paper")
        assert np.array_equal(rm.sequence(user_id, m), spread)


@given(lengths_and_ids)
def test_a_sequence_is_equation_3(case):
    m, user_id = case
    chips = rm.sequence(user_id, m, id_mapping="paper")
    assert chips.dtype == np.float32
    assert np.array_equal(chips, paper.sequence(user_id, m))


@given(lengths_and_ids, st.sampled_from(["spread", "paper"]))
def test_an_id_survives_the_round_trip(case, id_mapping):
    m, user_id = case
    chips = rm.sequence(user_id, m, id_mapping=id_mapping)
    assert kernel.user_id(chips, kernel_mapping(id_mapping)) == user_id
    result = rm.Detector(m, rm.LayerByLayer(), id_mapping=id_mapping).detect(chips)
    assert [user.id for user in result.users] == [user_id]

    chips[5] *= -1
    assert kernel.user_id(chips, kernel_mapping(id_mapping)) is None


@given(lengths_and_ids)
def test_theorem_1_each_half_is_the_first_times_a_walsh_sequence(case):
    m, user_id = case
    chips = rm.sequence(user_id, m, id_mapping="paper")
    p, _ = paper.matrix_and_vector(user_id, m)
    for order in range(2, m + 1):
        first, second = np.split(chips[: 2**order], 2)
        layer = p[m - order, m - order + 1 :]
        assert np.array_equal(second, first * paper.hadamard(order - 1)[paper.number(layer)])


@given(lengths_and_ids)
def test_the_chips_that_give_the_noise_floor_are_equal(case):
    m, user_id = case
    assert len(set(rm.sequence(user_id, m)[2 ** np.arange(1, m + 1) - 1])) == 1


@pytest.mark.parametrize("m", [4, 5])
def test_every_id_has_a_sequence_of_its_own(m):
    assert len(np.unique(rm.sequences(range(rm.id_count(m)), m), axis=0)) == rm.id_count(m)


def test_small_ids_are_independent_only_when_spread():
    assert np.linalg.matrix_rank(rm.sequences(range(1, 33), 8, id_mapping="paper")) == 12
    assert np.linalg.matrix_rank(rm.sequences(range(1, 33), 8)) == 32
