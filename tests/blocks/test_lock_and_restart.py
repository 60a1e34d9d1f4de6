"""lock() and unlock() go on with a run; stop() and start() begin a new one."""

import threading
import time
from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rmaccess
from gnuradio.rmaccess._runtime.base import first_error

import rmaccess as rm
from rmaccess import air
from support.flowgraphs import PATIENCE_S, collect, untimed
from support.uhd import source_tags

ONE_USER = rm.LayerByLayer()
M, PERIOD = 6, 200


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def relock(flowgraph):
    flowgraph.lock()
    flowgraph.unlock()


def run_with_locks(flowgraph, progress, marks):
    """Locks each time that ``progress()`` passes a mark, and runs to the end."""
    flowgraph.start()
    for mark in marks:
        wait_for(lambda mark=mark: progress() >= mark)
        relock(flowgraph)
    flowgraph.wait()
    assert first_error(flowgraph) is None


def numbered_grid(count):
    """Period i holds user i."""
    transmitter = air.Transmitter(M, sync="grid")
    return np.concatenate([transmitter.send([i]) for i in range(count)])


def grid_receiver():
    return rmaccess.receiver(M, ONE_USER, sync="grid")


def trouble(status):
    return untimed(status.messages)


class Gate(gr.sync_block):
    """Plays samples up to ``limit``, and then waits for it to be raised."""

    def __init__(self, samples, limit):
        super().__init__("gate", None, [np.complex64])
        self.samples, self.limit, self.played = samples, limit, 0
        self.tags = []
        self.set_blkd_input_timer_value(2)

    def work(self, input_items, output_items):
        if self.played == len(self.samples):
            return -1
        piece = self.samples[self.played : self.limit][: len(output_items[0])]
        while len(piece) and self.tags:
            tag = self.tags.pop()
            self.add_item_tag(0, self.nitems_written(0), tag.key, tag.value)
        output_items[0][: len(piece)] = piece
        self.played += len(piece)
        return len(piece)


class UsersOwn(gr.hier_block2):
    def __init__(self, receiver):
        super().__init__("users_own", gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0))
        self.connect(self, receiver)
        for port in ("slots", "status"):
            self.message_port_register_hier_out(port)
            self.msg_connect(receiver, port, self, port)


def test_a_file_that_fills_every_buffer_loses_nothing_to_two_receivers():
    flowgraph, source = gr.top_block(), blocks.vector_source_c(numbered_grid(3000))
    ports = []
    for receiver in (grid_receiver(), UsersOwn(grid_receiver())):
        flowgraph.connect(source, receiver)
        ports.append([collect(flowgraph, receiver, port) for port in ("slots", "status")])
    run_with_locks(
        flowgraph, lambda: min(len(s.messages) for s, _ in ports), [1, 1, 400, 900, 1500, 2900]
    )
    for slots, status in ports:
        found = [(s["slot"], s["sample"], s["user_ids"], s["gap"]) for s in slots.messages]
        assert found == [(i, i * PERIOD, [i], False) for i in range(3000)]
        assert not trouble(status)


@pytest.mark.parametrize("between", ["nothing", "a block", "a block, and a time tag"])
def test_only_another_block_before_the_receiver_can_cost_samples(between):
    flowgraph, receiver = gr.top_block(), grid_receiver()
    source = Gate(numbered_grid(20), limit=2030)
    source.tags = source_tags(0, 100)
    flowgraph.connect(source, *([] if between == "nothing" else [blocks.copy(8)]), receiver)
    slots, status = (collect(flowgraph, receiver, port) for port in ("slots", "status"))
    flowgraph.start()
    slots.wait_until(lambda seen: len(seen) == 10)
    relock(flowgraph)
    if "tag" in between:
        source.tags = source_tags(0, 100 + Fraction(2030, 10**6))
    source.limit = None
    flowgraph.wait()
    broken = [10] if between == "a block" else []
    assert [slot["slot"] for slot in slots.messages if slot["gap"]] == broken
    assert [s["user_ids"] for s in slots.messages] == [[i] * (i not in broken) for i in range(20)]
    assert trouble(status) == [{"event": "unlocked", "sample": 2030}] * len(broken)


def test_a_change_of_source_is_flagged():
    flowgraph, receiver = gr.top_block(), grid_receiver()
    first, second = Gate(numbered_grid(6), limit=1000), blocks.vector_source_c(numbered_grid(3))
    flowgraph.connect(first, receiver)
    slots, status = (collect(flowgraph, receiver, port) for port in ("slots", "status"))
    flowgraph.start()
    slots.wait_until(lambda seen: len(seen) == 5)
    flowgraph.lock()
    flowgraph.disconnect(first, receiver)
    flowgraph.connect(second, receiver)
    flowgraph.unlock()
    flowgraph.wait()
    assert trouble(status) == [{"event": "unlocked", "sample": 1000}]
    assert [slot["user_ids"] for slot in slots.messages[-2:]] == [[1], [2]]


def test_a_simulation_scores_each_of_its_slots_once():
    totals = []
    for marks in ([], [1, 300, 900, 2000]):
        flowgraph, scoreboard = gr.top_block(), rmaccess.scoreboard(8)
        detector = rmaccess.slot_detector(8, rm.Successive(max_users=2), tag_output=True)
        flowgraph.connect(rmaccess.traffic_source(8, 2, seed=1, slots=3000), detector, scoreboard)
        slots = collect(flowgraph, detector, "slots")
        run_with_locks(flowgraph, lambda slots=slots: len(slots.messages), marks)
        assert [slot["slot"] for slot in slots.messages] == list(range(3000))
        totals.append(scoreboard.totals())
    assert totals[0]["found_share"] > 0.9
    assert totals[1] == pytest.approx(totals[0])


@pytest.mark.parametrize("sync", ["burst", "grid"])
@pytest.mark.parametrize("in_one_block", [True, False])
def test_a_sender_keeps_its_count_and_its_timing(in_one_block, sync):
    flowgraph, receiver = gr.top_block(), rmaccess.receiver(M, ONE_USER, sync=sync)
    count = 2000 if sync == "grid" else 500
    sender = [rmaccess.preamble_source(M, [7], slots=count), rmaccess.slot_modulator(M, sync=sync)]
    if in_one_block:
        sender = [rmaccess.transmitter(M, [7], sync=sync, slots=count)]
    flowgraph.connect(*sender, receiver)
    slots = collect(flowgraph, receiver, "slots")
    run_with_locks(flowgraph, lambda: len(slots.messages), [1, count // 4, count // 2])
    length = air.Transmitter(M, sync=sync).length
    assert [(s["sample"], s["user_ids"]) for s in slots.messages] == [
        (i * length, [7]) for i in range(count)
    ]
    assert sender[-1].sent == count


class SlowSink(gr.sync_block):
    """Reads nothing until it is let go, and notes the tags of what it then reads."""

    def __init__(self):
        super().__init__("slow_sink", [np.complex64], None)
        self.reads, self.offered, self.tags = False, threading.Event(), []

    def work(self, input_items, output_items):
        self.offered.set()
        if not self.reads:
            time.sleep(0.001)
            return 0
        tags = self.get_tags_in_window(0, 0, len(input_items[0]))
        self.tags += [(tag.offset, str(tag.key)) for tag in tags]
        return len(input_items[0])


def test_the_rest_of_a_timed_burst_is_not_sent_without_its_time():
    flowgraph, sink = gr.top_block(), SlowSink()
    transmitter = rmaccess.transmitter(11, [7], timed=True, slots=2)  # longer than the buffer
    flowgraph.connect(transmitter, sink)
    flowgraph.start()
    assert sink.offered.wait(PATIENCE_S)
    relock(flowgraph)
    sink.reads = True
    flowgraph.wait()
    assert sorted(sink.tags)[:2] == [(0, "tx_sob"), (0, "tx_time")]
    assert [key for _, key in sink.tags if key != "tx_command"] == ["tx_sob", "tx_time", "tx_eob"]


def cell():
    flowgraph, radios = gr.top_block(), rmaccess.simulated_radios(2, filter_delay=100, seed=1)
    stations = rmaccess.access_point(timing_offset=100), rmaccess.device(timing_offset=100, seed=1)
    for index, station in enumerate(stations):
        flowgraph.connect((radios, index), station, (radios, index))
    return flowgraph, *stations


def test_a_cell_keeps_its_lock_and_its_count_of_slots():
    flowgraph, access_point, device = cell()
    slots = collect(flowgraph, access_point, "slots")
    status = collect(flowgraph, device, "status")
    flowgraph.start()
    try:
        status.wait_until(len)
        for _ in range(3):
            relock(flowgraph)
            count = len(slots.messages) + 40
            slots.wait_until(lambda seen, count=count: len(seen) > count)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert [slot["slot"] for slot in slots.messages] == list(range(len(slots.messages)))
    assert not any(slot["gap"] for slot in slots.messages)
    assert [event["event"] for event in status.messages] == ["locked"]


def receiving(sync):
    flowgraph, receiver = gr.top_block(), rmaccess.receiver(M, ONE_USER, sync=sync)
    flowgraph.connect(rmaccess.transmitter(M, [7], sync=sync), receiver)
    return flowgraph, receiver


def detecting():
    flowgraph, detector = gr.top_block(), rmaccess.slot_detector(M, ONE_USER)
    flowgraph.connect(rmaccess.preamble_source(M, [7]), detector)
    return flowgraph, detector


@pytest.mark.parametrize(
    "make",
    [lambda: receiving("burst"), lambda: receiving("grid"), detecting, cell],
    ids=["burst", "grid", "detector", "access point"],
)
def test_a_new_run_counts_from_0_and_has_nothing_of_the_last(make):
    flowgraph, block, *_ = make()
    slots = collect(flowgraph, block, "slots")
    for _ in range(2):
        while slots.delete_head_nowait(pmt.intern("in")) is not None:
            pass  # GNU Radio keeps a reader's unread messages
        slots.messages.clear()
        flowgraph.start()
        slots.wait_until(lambda seen: len(seen) > 20)
        flowgraph.stop()
        flowgraph.wait()
        assert [slot["slot"] for slot in slots.messages[:20]] == list(range(20))
        assert slots.messages[0].get("sample", 0) < 21_000  # within the first frame


@pytest.mark.parametrize("source", ["preamble_source", "traffic_source", "transmitter"])
def test_a_finite_source_gives_all_of_its_slots_in_each_run(source):
    users = 1 if source == "traffic_source" else [7]
    reader = (rmaccess.receiver if source == "transmitter" else rmaccess.slot_detector)(M)
    flowgraph = gr.top_block()
    flowgraph.connect(getattr(rmaccess, source)(M, users, slots=5), reader)
    slots = collect(flowgraph, reader, "slots")
    for _ in range(3):
        flowgraph.run()
    assert [slot["slot"] for slot in slots.messages] == 3 * [0, 1, 2, 3, 4]
