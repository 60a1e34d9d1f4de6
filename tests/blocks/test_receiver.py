import time
from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rmaccess
from gnuradio.rmaccess._runtime.lag import LagMeter

import rmaccess as rm
from rmaccess import air
from support.air import detuned, noise, padded
from support.flowgraphs import collect, untimed
from support.grc import example_class
from support.monitor import table_rows
from support.uhd import source_tags, stream_tag, usrp_source

EPOCH = 1_800_000_000
FAST = rm.Ensemble("fast")
ITERATIVE = rm.Iterative(max_users=4)


def receive(source, receiver):
    flowgraph = gr.top_block()
    flowgraph.connect(source, receiver)
    ports = [collect(flowgraph, receiver, port) for port in ("users", "slots", "status")]
    flowgraph.run()
    assert receiver.error is None
    users, slots, status = (port.messages for port in ports)
    return users, slots, untimed(status)


def numbered_grid(count):
    """Period i holds user 100 + i."""
    transmitter = air.Transmitter(sync="grid")
    samples = np.concatenate([transmitter.send([100 + i]) for i in range(count)])
    return samples + noise(np.random.default_rng(1), len(samples), 20)


def played(samples, tags=()):
    return blocks.vector_source_c(samples.astype(np.complex64), False, 1, list(tags))


@pytest.mark.parametrize("sync", ["burst", "grid"])
@pytest.mark.parametrize("m", [6, 8, 11])
def test_every_slot_of_a_transmitter_arrives_on_default_buffers(m, sync):
    source = rmaccess.transmitter(m, [7], sync=sync, slots=40)
    _, slots, status = receive(source, rmaccess.receiver(m, FAST, sync=sync))
    length = air.Transmitter(m, sync=sync).length
    assert [(s["slot"], s["sample"], s["user_ids"]) for s in slots] == [
        (i, i * length, [7]) for i in range(40)
    ]
    assert not status


def test_a_burst_from_a_hackrf_carries_its_frequency_and_time():
    radio = {"radio_rate": 8e6, "lo_offset": 1.5e6}
    burst = padded(air.Transmitter(**radio).send([5, 0x1F]), 40_000, 0)
    samples = detuned(burst, 97e3, 8e6) + noise(np.random.default_rng(2), len(burst), 10) + 1
    source = usrp_source(samples, EPOCH, rate=8e6)
    users, (slot,), status = receive(source, rmaccess.receiver(max_cfo=100e3, **radio))
    assert sorted(slot["user_ids"]) == [5, 0x1F]
    assert slot["sample"] == pytest.approx(40_000, abs=1)
    assert not status
    for metadata, _ in users:
        assert metadata["cfo_hz"] == pytest.approx(97e3, abs=20)
        assert metadata["rx_time"] == (EPOCH, pytest.approx(0.005, abs=1e-7))


@pytest.mark.parametrize("lost", [1, 799, 8400])
def test_an_overflow_is_flagged_reported_and_survived(lost):
    source = usrp_source(numbered_grid(30), EPOCH, overflows=[(4300, lost)])
    receiver = rmaccess.receiver(8, FAST, sync="grid")
    _, slots, status = receive(source, receiver)
    resumes_in = (4300 + lost) // 800
    assert {slot["slot"] for slot in slots if slot["gap"]} == {5, resumes_in}
    whole = {slot["slot"]: slot["user_ids"] for slot in slots if not slot["gap"]}
    assert whole == {i: [100 + i] for i in [*range(5), *range(resumes_in + 1, 30)]}
    assert status == [{"event": "overflow", "sample": 4300, "lost_samples": lost}]
    assert receiver.synchroniser.lost_samples == lost


def test_tags_that_show_no_gap_and_malformed_tags_change_nothing():
    samples, first = numbered_grid(10), source_tags(0, EPOCH)
    retune = source_tags(4321, EPOCH + Fraction(4321, 10**6))
    junk = [stream_tag(99, "rx_time", pmt.intern("noon")), stream_tag(99, "rx_rate", pmt.PMT_NIL)]
    _, plain, _ = receive(played(samples, first), rmaccess.receiver(sync="grid"))
    _, tagged, status = receive(
        played(samples, first + retune + junk), rmaccess.receiver(sync="grid")
    )
    assert len(plain) == 10
    assert tagged == plain
    assert not status


def test_time_that_steps_back_is_reported():
    tags = source_tags(0, EPOCH) + source_tags(4300, Fraction(4300, 10**6))
    _, slots, status = receive(played(numbered_grid(10), tags), rmaccess.receiver(sync="grid"))
    assert [slot["user_ids"] for slot in slots[6:]] == [[106], [107], [108], [109]]
    assert status == [{"event": "time_step", "sample": 4300}]


def test_a_repeated_rate_tag_is_an_overflow_unless_the_radio_was_retuned():
    samples = np.tile(air.Transmitter().send([5]), 3)
    tags = [stream_tag(offset, "rx_rate", pmt.from_double(1e6)) for offset in (0, 1000, 4300)]
    retunes = {0: 915e6, 1000: 868e6, 4300: 868e6}
    tags += [stream_tag(at, "rx_freq", pmt.from_double(hz)) for at, hz in retunes.items()]
    _, slots, status = receive(
        played(np.delete(samples, range(4300, 4350)), tags), rmaccess.receiver()
    )
    assert [(slot["gap"], slot["user_ids"]) for slot in slots] == [
        (False, [5]),
        (True, []),
        (False, [5]),
    ]
    assert status == [{"event": "overflow", "sample": 4300}]


def test_a_coerced_rate_is_reported_once_and_times_are_read_at_it():
    actual = 1.04e6
    tags = source_tags(0, 0, actual) + source_tags(52_000, Fraction(1, 20), actual)
    _, slots, status = receive(played(np.zeros(60_000), tags), rmaccess.receiver(sync="grid"))
    assert status == [{"event": "rate_coerced", "rx_rate": actual, "radio_rate": 1e6}]
    assert [slot["sample"] for slot in slots] == list(range(0, 59_200, 832))


def test_tagged_output_and_a_second_run():
    flowgraph, source, sink = (
        gr.top_block(),
        played(numbered_grid(3)[:-99]),
        blocks.vector_sink_c(256),
    )
    flowgraph.connect(source, rmaccess.receiver(sync="grid", tag_output=True), sink)
    flowgraph.run()
    source.rewind()
    flowgraph.run()
    users = [pmt.to_python(tag.value)[0] for tag in sink.tags() if str(tag.key) == "rm_user"]
    assert [(user["slot"], user["user_id"]) for user in users] == 2 * [(0, 100), (1, 101)]


def test_the_papers_algorithms_need_no_other_setting():
    source = rmaccess.transmitter(8, [5, 6], slots=1)
    _, (slot,), _ = receive(source, rmaccess.receiver(8, rm.Iterative(max_users=4)))
    assert sorted(slot["user_ids"]) == [5, 6]


@pytest.mark.parametrize("sync", ["burst", "grid"])
@pytest.mark.parametrize("first", [FAST, ITERATIVE])
def test_the_delay_window_follows_the_algorithm_while_running(first, sync):
    """User 6 is 9 chips late, where only the ensemble looks."""
    flowgraph, receiver = gr.top_block(), rmaccess.receiver(8, first, sync=sync)
    source = rmaccess.transmitter(8, [5, 6], gains=[1, 0.5], delays=[0, 9], sync=sync)
    flowgraph.connect(source, receiver)
    slots = collect(flowgraph, receiver, "slots")
    flowgraph.start()
    try:
        for algorithm in (ITERATIVE, FAST, ITERATIVE, FAST):
            receiver.set_algorithm(algorithm)
            has_window, start = algorithm is FAST, len(slots.messages)
            assert receiver.synchroniser.max_delay == 16 * has_window
            slots.wait_until(
                lambda seen, start=start, has_window=has_window: len(seen) > start
                and 5 in seen[-1]["user_ids"]
                and (6 in seen[-1]["user_ids"]) == has_window
            )
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert receiver.error is None
    assert [(s["slot"], s["gap"]) for s in slots.messages] == [
        (index, False) for index in range(len(slots.messages))
    ]


def test_a_delay_window_that_was_given_stays_and_refuses_the_papers_algorithms():
    receiver = rmaccess.receiver(8, max_delay=24)
    receiver.set_algorithm(FAST)
    with pytest.raises(ValueError, match="only Ensemble"):
        receiver.set_algorithm(ITERATIVE)
    source = rmaccess.transmitter(8, [5, 6], delays=[0, 22], slots=1)
    _, (slot,), _ = receive(source, receiver)
    assert sorted(slot["user_ids"]) == [5, 6]


class SlowDetector(gr.sync_block):
    """Takes at least ten times as long over a slot as the slot lasts."""

    def __init__(self):
        super().__init__("slow_detector", [(np.complex64, 256)], None)

    def work(self, input_items, output_items):
        time.sleep(0.008)
        return 1


def test_a_receiver_that_falls_behind_says_so():
    flowgraph, sync, detector = gr.top_block(), rmaccess.slot_sync(sync="grid"), SlowDetector()
    flowgraph.connect(blocks.null_source(gr.sizeof_gr_complex), sync, detector)
    status = collect(flowgraph, sync, "status")
    flowgraph.start()
    status.wait_until(len)
    flowgraph.stop()
    flowgraph.wait()
    assert status.messages[0]["event"] == "behind"
    # Slots in the detector's buffer count as done, which lifts the first figure above 0.1.
    assert 0 < status.messages[0]["speed"] < 0.4


def test_only_lag_that_adds_up_is_reported():
    meter = LagMeter()
    assert not any(meter.add(busy, 0.1) for busy in [0.3, 0.0, 0.0, 0.09] * 100)
    assert [meter.add(0.2, 0.1) for _ in range(3)] == [None, None, pytest.approx(0.5)]


def test_the_channel_example_finds_its_users(tmp_path):
    flowgraph = example_class("channel_loopback", tmp_path)()
    slots = collect(flowgraph, flowgraph.receiver, "slots")
    flowgraph.start()
    slots.wait_until(lambda messages: len(messages) >= 10)
    flowgraph.set_users(6)
    flowgraph.set_cfo_hz(-35e3)
    six = {1, 2, 3, 4, 5, 6}
    slots.wait_until(lambda seen: set(seen[-1]["user_ids"]) == six and seen[-1]["cfo_hz"] < 0)
    flowgraph.stop()
    flowgraph.wait()
    for slot in slots.messages[:10]:
        assert set(slot["user_ids"]) == {1, 2, 3, 4}
        assert slot["cfo_hz"] == pytest.approx(12e3, abs=100)
    view = flowgraph.monitor.widget()
    view.refresh()
    assert len(table_rows(view)) >= 4
