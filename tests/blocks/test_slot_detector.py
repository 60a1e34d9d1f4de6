import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rmaccess
from gnuradio.rmaccess._runtime.messages import SLOT_TAG, slot_facts

import rmaccess as rm
from rmaccess import sim
from support.flowgraphs import PATIENCE_S, Collector, collect

SLOT_KEYS = {"slot", "user_ids", "noise_power", "overloaded", "invalid", "gap", "hurried"}


def source_of(slots, tags=(), repeat=False):
    return blocks.vector_source_c(slots.ravel().tolist(), repeat, slots.shape[1], list(tags))


def detect(slots, detector, tags=()):
    """The messages of ports users and slots."""
    flowgraph = gr.top_block()
    flowgraph.connect(source_of(slots, tags), detector)
    users, reports = collect(flowgraph, detector, "users"), collect(flowgraph, detector, "slots")
    flowgraph.run()
    assert detector.error is None
    return users.messages, reports.messages


@pytest.mark.parametrize("m", [4, 8, 11])
def test_messages_say_what_the_library_says(m):
    slots, _ = sim.make_slots(m, 12, [0, 1, 2] * 4, 30, seed=m)
    expected = rm.Detector(m).detect_batch(slots)
    users, reports = detect(slots, rmaccess.slot_detector(m))

    assert [report["slot"] for report in reports] == list(range(12))
    for report, result in zip(reports, expected, strict=True):
        assert set(report) == SLOT_KEYS
        assert report["user_ids"] == [user.id for user in result.users]
        assert report["noise_power"] == result.noise_power
        assert (report["overloaded"], report["gap"]) == (result.overloaded, False)
    expected_users = [(slot, user) for slot, result in enumerate(expected) for user in result.users]
    assert len(expected_users) >= 4
    for (metadata, taps), (slot, user) in zip(users, expected_users, strict=True):
        assert metadata["slot"] == slot
        fields = (metadata["delays"], metadata["snr_db"], metadata["margin_db"])
        assert rm.User(metadata["user_id"], taps, *fields) == user


def test_tags_carry_ids_and_taps_and_the_vectors_pass_unchanged():
    last_id = rm.id_count(11) - 1
    slots, truth = sim.make_slots(11, 9, snr_db=30, user_ids=[[last_id], [], [0]] * 3, seed=1)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c(2048)
    flowgraph.connect(source_of(slots), rmaccess.slot_detector(11, tag_output=True), sink)
    flowgraph.run()

    np.testing.assert_array_equal(sink.data(), slots.ravel())
    assert [tag.offset for tag in sink.tags()] == [0, 2, 3, 5, 6, 8]
    for tag in sink.tags():
        assert pmt.to_python(tag.key) == "rm_user"
        assert pmt.is_pdu(tag.value)
        assert pmt.is_uint64(pmt.dict_ref(pmt.car(tag.value), pmt.intern("user_id"), pmt.PMT_NIL))
        metadata, taps = pmt.to_python(tag.value)
        assert (metadata["slot"], metadata["user_id"]) == (
            tag.offset,
            truth.user_ids[tag.offset, 0],
        )
        np.testing.assert_allclose(taps, truth.taps[tag.offset, 0], atol=0.01)


def test_a_slot_tag_is_copied_into_the_messages():
    facts = {"sample": 2**40, "rx_time": (1_800_000_000, 0.25), "cfo_hz": -12.5, "gap": True}
    values = [slot_facts(70, **facts), pmt.to_pmt({"cfo_hz": 1.0}), pmt.intern("not a dict")]
    tags = [gr.python_to_tag((offset, SLOT_TAG, value)) for offset, value in enumerate(values)]
    slots, _ = sim.make_slots(8, 3, 1, seed=2)
    users, reports = detect(slots, rmaccess.slot_detector(8), tags)
    for messages in (reports, [metadata for metadata, _ in users]):
        assert messages[0].items() >= (facts | {"slot": 70}).items()
        assert messages[1].items() >= {"slot": 1, "cfo_hz": 1.0, "gap": False}.items()
        assert messages[2]["slot"] == 2


@pytest.mark.parametrize("poison", [np.nan, np.inf])
def test_an_invalid_slot_harms_no_other(poison):
    slots, _ = sim.make_slots(8, 3, user_ids=[7], channel=sim.Channel("fixed"), seed=3)
    slots[1, 100] = poison
    _, reports = detect(slots, rmaccess.slot_detector(8))
    assert [report["invalid"] for report in reports] == [False, True, False]
    assert [report["user_ids"] for report in reports] == [[7], [], [7]]


def test_settings_change_while_running_and_a_refused_one_changes_nothing():
    slots, _ = sim.make_slots(8, 1, user_ids=[1, 2, 3], channel=sim.Channel("fixed"), seed=4)
    flowgraph, detector = gr.top_block(), rmaccess.slot_detector(8, rm.Ensemble("fast"))
    flowgraph.connect(source_of(slots, repeat=True), detector)
    reports = collect(flowgraph, detector, "slots")
    flowgraph.start()
    try:
        reports.wait_until(lambda seen: seen and len(seen[-1]["user_ids"]) == 3)
        detector.set_algorithm(rm.Successive(max_users=2))
        with pytest.raises(ValueError, match="max_delay"):
            detector.set_max_delay(4)
        detector.set_false_alarm(None)
        detector.set_noise_power(0.5)
        reports.wait_until(lambda seen: seen[-1]["noise_power"] == 0.5)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert len(reports.messages[-1]["user_ids"]) == 2


def test_a_slow_reader_is_never_more_than_a_batch_behind():
    class Slow(Collector):
        most_queued = 0

        def keep(self, message):
            self.most_queued = max(self.most_queued, self.nmsgs(pmt.intern("in")))
            time.sleep(1e-5)
            super().keep(message)

    flowgraph, reader = gr.top_block(), Slow()
    detector = rmaccess.slot_detector(4, rm.LayerByLayer())
    flowgraph.connect(rmaccess.preamble_source(4, [1], slots=2000), detector)
    flowgraph.msg_connect(detector, "slots", reader, "in")
    flowgraph.run()
    assert [report["slot"] for report in reader.messages] == list(range(2000))
    assert reader.most_queued <= 256 + 32  # and what may wait while it runs


def test_a_reader_that_stops_reading_does_not_hang_the_detector():
    release = threading.Event()

    class Stuck(Collector):
        def keep(self, message):
            release.wait(PATIENCE_S)

    flowgraph, detector, stuck = gr.top_block(), rmaccess.slot_detector(4), Stuck()
    flowgraph.connect(rmaccess.preamble_source(4, [1], slots=2000), detector)
    flowgraph.msg_connect(detector, "slots", stuck, "in")
    reports = collect(flowgraph, detector, "slots")
    flowgraph.start()
    try:
        reports.wait_until(lambda seen: len(seen) == 2000)
        assert stuck.nmsgs(pmt.intern("in")) > 0
    finally:
        release.set()
        flowgraph.wait()


@pytest.mark.slow
def test_100000_slots_arrive_in_order_and_in_flat_memory():
    # A process of its own, for its own peak memory.
    script = Path(__file__).with_name("long_run.py")
    process = subprocess.run([sys.executable, script, "100000"], capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    in_order, growth_kib = map(int, process.stdout.split())
    assert in_order == 100_000
    assert growth_kib < 4096


@pytest.mark.parametrize(
    ("name", "algorithm"),
    [
        ("thorough", rm.Ensemble("thorough")),
        ("iterative", rm.Iterative(rm.LayerByLayer((2, 2)), 6, 3)),
        ("successive", rm.Successive(rm.LayerByLayer((2, 2)), 6)),
        ("layer-by-layer", rm.LayerByLayer((2, 2))),
        ("shift-multiply", rm.ShiftMultiply(4)),
    ],
)
def test_companions_names_for_the_algorithms(name, algorithm):
    assert rmaccess.slot_detector.named_algorithm(name, [2, 2], 6, 3, 4) == algorithm


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: rmaccess.slot_detector(12), "from 4 to 11"),
        (lambda: rmaccess.slot_detector(8.0), "from 4 to 11"),
        (lambda: rmaccess.slot_detector(8, false_alarm=2), "below 1"),
        (lambda: rmaccess.slot_detector(4, rm.Iterative(max_users=17)), "from 1 to 16"),
        (lambda: rmaccess.slot_detector.named_algorithm("best"), "'balanced'"),
    ],
)
def test_bad_arguments_name_the_allowed_range(make, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        make()
