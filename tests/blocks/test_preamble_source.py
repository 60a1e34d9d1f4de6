import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rmaccess
from gnuradio.rmaccess._runtime.messages import requested_ids

import rmaccess as rm
from support.flowgraphs import collect, post

WITH_ID = pmt.to_pmt({"user_id": 5, "other": "ignored"})
NO_BYTES = pmt.init_u8vector(0, [])
MALFORMED = [
    pmt.intern("five"),
    pmt.PMT_NIL,
    pmt.PMT_T,
    pmt.from_double(5.0),
    pmt.from_long(-1),
    pmt.from_uint64(2**28),
    pmt.to_pmt([1, "two"]),
    pmt.to_pmt([[1]]),
    pmt.to_pmt({"id": 5}),
    pmt.to_pmt({"user_id": 1.5}),
    pmt.init_f32vector(1, [5]),
    pmt.cons(pmt.make_dict(), pmt.init_u8vector(1, [5])),
    pmt.cons(pmt.from_long(1), pmt.from_long(2)),
    pmt.cons(pmt.intern("pressed"), pmt.from_long(1)),
]


def play(source, m):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c(1 << m)
    flowgraph.connect(source, sink)
    flowgraph.run()
    return np.reshape(sink.data(), (-1, 1 << m))


@pytest.mark.parametrize(("m", "id_mapping"), [(4, "spread"), (8, "paper"), (11, "spread")])
def test_every_slot_is_the_sum_of_the_listed_users(m, id_mapping):
    user_ids = [0, 5, rm.id_count(m) - 1]
    slots = play(
        rmaccess.preamble_source(m, np.array(user_ids), id_mapping=id_mapping, slots=70), m
    )
    expected = rm.sequences(user_ids, m, id_mapping=id_mapping).sum(axis=0)
    np.testing.assert_array_equal(slots, [expected] * 70)


@pytest.mark.parametrize(
    ("message", "user_ids"),
    [
        (pmt.from_long(5), [5]),
        (pmt.from_uint64(2**55 - 1), [2**55 - 1]),
        (pmt.to_pmt([5, 6]), [5, 6]),
        (pmt.to_pmt([]), []),
        (pmt.to_pmt((5, 6)), [5, 6]),
        (pmt.list2(pmt.from_long(5), pmt.from_uint64(6)), [5, 6]),
        (pmt.init_u64vector(2, [5, 2**54]), [5, 2**54]),
        (pmt.init_s32vector(1, [5]), [5]),
        (WITH_ID, [5]),
        (pmt.to_pmt({"user_id": [5, 6]}), [5, 6]),
        (pmt.cons(WITH_ID, NO_BYTES), [5]),
        (pmt.cons(WITH_ID, pmt.PMT_NIL), [5]),
        (pmt.cons(pmt.intern("user_id"), pmt.from_long(5)), [5]),
    ],
)
def test_forms_of_a_request(message, user_ids):
    assert requested_ids(message, 11) == user_ids


def test_malformed_requests_are_logged_and_later_ones_served_once(capfd):
    source = rmaccess.preamble_source(8, [1], slots=3)
    for message in [*MALFORMED, 2, [1, 3], 2]:
        post(source, "request", message)
    listed = rm.sequence(1, 8)
    first = rm.sequences([1, 2, 3], 8).sum(axis=0)
    np.testing.assert_array_equal(play(source, 8), [first, listed, listed])
    assert "".join(capfd.readouterr()).count("on port request") == len(MALFORMED)
    assert source.error is None


def test_requests_and_a_new_list_reach_a_running_flowgraph():
    flowgraph, source = gr.top_block(), rmaccess.preamble_source(8)
    detector = rmaccess.slot_detector(8, rm.Ensemble("fast"))
    flowgraph.connect(source, detector)
    users = collect(flowgraph, detector, "users")
    flowgraph.start()
    try:
        post(source, "request", 77)
        users.wait_until(bool)
        source.set_user_ids([4])
        users.wait_until(lambda seen: len(seen) >= 3)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert [metadata["user_id"] for metadata, _ in users.messages[:3]] == [77, 4, 4]


@pytest.mark.parametrize("user_ids", [[-1], [64], [1.0], 5, "5"])
def test_bad_ids_name_the_allowed_range(user_ids):
    with pytest.raises((TypeError, ValueError), match="from 0 to 63"):
        rmaccess.preamble_source(4, user_ids)
