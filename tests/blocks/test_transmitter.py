from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rmaccess

import rmaccess as rm
from rmaccess import air
from support.air import ids_of, noise, push_all
from support.flowgraphs import collect, post
from support.uhd import UsrpSink, on_air, stream_tag, usrp_source

EPOCH = 1_800_000_000


def run_to_end(*chain):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(*chain, sink)
    flowgraph.run()
    assert chain[-1].error is None
    return np.array(sink.data(), np.complex64), sink.tags()


def with_usrp(radio, *chain):
    flowgraph = gr.top_block()
    flowgraph.connect(*chain, radio)
    flowgraph.msg_connect(radio, "async_msgs", chain[-1], "async_msgs")
    return flowgraph


def stop(flowgraph):
    flowgraph.stop()
    flowgraph.wait()


@pytest.mark.parametrize("sync", ["burst", "grid"])
@pytest.mark.parametrize("m", [4, 8, 11])
def test_the_stream_is_the_librarys_samples_back_to_back(m, sync):
    samples, tags = run_to_end(rmaccess.transmitter(m, [5, 9], sync=sync, slots=3))
    assert np.array_equal(samples, np.tile(air.Transmitter(m, sync=sync).send([5, 9]), 3))
    assert not tags


@pytest.mark.parametrize("m", [4, 8, 11])
def test_the_smaller_blocks_make_the_same_stream(m):
    options = {"interval": 0.03, "radio_rate": 2e6, "lo_offset": 3e5, "cell_id": 7}
    whole, _ = run_to_end(rmaccess.transmitter(m, [5, 9], slots=4, **options))
    source = rmaccess.preamble_source(m, [5, 9], slots=4)
    parts, _ = run_to_end(source, rmaccess.slot_modulator(m, **options))
    assert len(air.BurstSync(m, radio_rate=2e6, lo_offset=3e5, cell_id=7).push(whole)) == 4
    assert np.array_equal(whole, parts)


def test_the_interval_holds_on_average_and_the_end_is_flushed():
    block = rmaccess.transmitter(8, [5], interval=0.0101, slots=41, flush_samples=131072)
    samples, _ = run_to_end(block)
    starts = np.array([slot.sample for slot in air.BurstSync().push(samples)])
    assert len(starts) == block.sent == 41
    assert np.all(starts % 800 == 0)
    assert np.all(np.abs(starts - 10100 * np.arange(41)) < 800)
    assert len(samples) == starts[-1] + 2400 + 131072


def test_users_have_their_own_gains_and_delays():
    gains, delays = [1, 0.5j, -0.25], [0, 3.3, 11.5]
    block = rmaccess.transmitter(8, [1, 2, 3], gains=gains, delays=delays, sync="grid", slots=1)
    ((_, result),) = air.Receiver(sync="grid").push(run_to_end(block)[0])
    assert [user.id for user in result.users] == [1, 2, 3]
    assert [user.taps[0] for user in result.users] == pytest.approx(gains, abs=0.01)
    assert [user.delays[0] for user in result.users] == pytest.approx(delays, abs=0.02)


class Requester(gr.sync_block):
    """A radio that asks for a user once it has taken some samples, and waits until it is queued."""

    def __init__(self, transmitter):
        super().__init__("requester", [np.complex64], [np.complex64])
        self._transmitter = transmitter
        self.asked_at = None

    def work(self, input_items, output_items):
        if self.asked_at is None and self.nitems_read(0) > 100_000:
            self.asked_at = self.nitems_read(0)
            post(self._transmitter, "request", "not an ID")
            post(self._transmitter, "request", 77)
        output_items[0][:] = input_items[0]
        return len(input_items[0])


def test_a_request_does_not_wait_behind_zeros():
    block = rmaccess.transmitter(8, [5], interval=1000, slots=2)
    flowgraph, radio, sink = gr.top_block(), Requester(block), blocks.vector_sink_c()
    flowgraph.connect(block, radio, sink)
    flowgraph.run()
    first, second = push_all(air.Receiver(), np.array(sink.data()))
    assert (ids_of(first[1]), ids_of(second[1])) == ({5}, {77})
    assert second[0].sample - radio.asked_at < 20_000


def test_a_request_joins_the_listed_users():
    block = rmaccess.transmitter(8, [5, 6], sync="grid", slots=2)
    post(block, "request", [6, 77])
    found = air.Receiver(sync="grid").push(run_to_end(block)[0])
    assert [ids_of(result) for _, result in found] == [{5, 6, 77}, {5, 6}]
    assert [abs(user.taps[0]) for user in found[0][1].users] == pytest.approx([1] * 3, abs=0.2)


@pytest.mark.parametrize(("m", "sync"), [(8, "burst"), (8, "grid"), (11, "burst")])
def test_one_request_puts_out_one_whole_timed_burst(m, sync):
    radio = UsrpSink(now=EPOCH + Fraction(1, 3))
    block = rmaccess.transmitter(m, sync=sync, timed=True, clock=radio.get_time_now)
    flowgraph = with_usrp(radio, block)
    flowgraph.start()
    post(block, "request", 77)
    radio.wait_for(1)
    stop(flowgraph)
    ((time, samples),) = radio.bursts
    assert not radio.violations
    assert np.array_equal(samples, air.Transmitter(m, sync=sync).send([77]))
    assert 0.05 <= time - radio.now < 0.06


def test_timed_slots_restart_at_the_second_and_reach_a_receiver_on_the_same_clock():
    radio = UsrpSink(now=EPOCH + Fraction(93, 100), tick=1e-4, latency=0)
    options = {"sync": "grid", "timing_offset": 40}
    block = rmaccess.transmitter(10, [5], timed=True, clock=radio.get_time_now, slots=12, **options)
    with_usrp(radio, block).run()
    assert not radio.violations
    assert {len(samples) for _, samples in radio.bursts} == {3200 - 64}
    times = [float(time - EPOCH) + 40e-6 for time, _ in radio.bursts]
    in_periods = [time % 1 / 3200e-6 for time in np.round(times, 9)]
    assert in_periods == pytest.approx([*range(307, 312), *range(7)])

    start = EPOCH + Fraction(95, 100)
    samples = on_air(radio.bursts, start, 100_000, filter_delay=101.5)
    flowgraph, receiver = gr.top_block(), rmaccess.receiver(10, sync="grid", timing_offset=61.5)
    flowgraph.connect(
        usrp_source(samples + noise(np.random.default_rng(1), 100_000, 20), start), receiver
    )
    users = collect(flowgraph, receiver, "users").messages
    flowgraph.run()
    assert [user["user_id"] for user, _ in users] == [5] * 12
    assert [user["delays"][0] for user, _ in users] == pytest.approx([0] * 12, abs=0.05)
    heard = [user["rx_time"][0] - EPOCH + user["rx_time"][1] for user, _ in users]
    assert heard == pytest.approx(times, abs=1e-9)


def test_nothing_is_queued_far_ahead_and_a_clock_set_back_is_followed():
    radio = UsrpSink(now=500, latency=0)
    block = rmaccess.transmitter(8, [5], interval=1, timed=True, clock=radio.get_time_now)
    flowgraph = with_usrp(radio, block)
    flowgraph.start()
    for count, now in enumerate([501, 3, 3], 1):
        radio.wait_for(count)
        radio.now = Fraction(now)
    stop(flowgraph)
    assert [float(time) for time, _ in radio.bursts] == pytest.approx([500.0504, 501.0504, 3.0504])


def test_a_late_burst_is_reported():
    radio = UsrpSink(latency=0.2)
    block = rmaccess.transmitter(8, [5], interval=1, timed=True, clock=radio.get_time_now)
    flowgraph = with_usrp(radio, block)
    status = collect(flowgraph, block, "status")
    post(block, "async_msgs", "junk")
    flowgraph.start()
    status.wait_until(len)
    stop(flowgraph)
    assert status.messages == [{"event": "late_burst", "late": 1}]
    assert (block.late, len(radio.dropped), radio.bursts) == (1, 1, [])


def test_the_modulator_keeps_time_through_silent_and_invalid_vectors():
    vectors = np.zeros((4, 256), np.complex64)
    vectors[[0, 3]] = rm.sequence(5, 8)
    vectors[2, 7] = np.nan
    radio = UsrpSink()
    block = rmaccess.slot_modulator(8, sync="grid", timed=True, clock=radio.get_time_now)
    with_usrp(radio, blocks.vector_source_c(vectors.ravel(), False, 256), block).run()
    assert not radio.violations
    assert [float(time) for time, _ in radio.bursts] == pytest.approx([0.0504, 0.0528])


def test_a_finished_flowgraph_runs_again():
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(rmaccess.transmitter(8, [5], slots=2, flush_samples=100), sink)
    flowgraph.run()
    flowgraph.run()
    first, second = np.reshape(sink.data(), (2, 4900))
    assert np.array_equal(first[:4800], np.tile(air.Transmitter(8).send([5]), 2))
    assert np.array_equal(first, second)


def test_the_simulated_radio_notices_a_broken_contract():
    tags = [
        stream_tag(5, "tx_time", pmt.from_double(1.5)),
        stream_tag(9, "tx_eob", pmt.from_long(1)),
    ]
    flowgraph, radio = gr.top_block(), UsrpSink()
    flowgraph.connect(blocks.vector_source_c([2] * 10, False, 1, tags), radio)
    flowgraph.run()
    assert len(set(radio.violations)) == 5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gains": [1, 2]}, "one entry a user"),
        ({"delays": [33]}, "from 0 to 32 chips"),
        ({"interval": -1}, "interval"),
        ({"clock": 5}, "clock must be a function"),
        ({"lead": 0}, "lead"),
        ({"sync": "beacon"}, "'burst', 'grid'"),
        ({"lo_offset": 3e5}, "lo_offset"),
    ],
)
def test_bad_settings_are_refused(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        rmaccess.transmitter(8, [5], **options)
