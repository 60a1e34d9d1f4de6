"""A block with only message inputs lives until the last of our blocks that feed it has ended."""

import sys

import numpy as np
import pmt
from gnuradio import blocks, gr, rmaccess

import rmaccess as rm
from rmaccess import air
from support.flowgraphs import Collector, collect


def detector_on(flowgraph, user_id, slots):
    detector = rmaccess.slot_detector(6, rm.LayerByLayer())
    flowgraph.connect(rmaccess.preamble_source(6, [user_id], slots=slots), detector)
    return detector


def test_two_cells_on_one_file_feed_one_reader_in_every_run():
    samples = np.concatenate([air.Transmitter(cell_id=1).send([i]) for i in range(100)])
    flowgraph, source, reader = gr.top_block(), blocks.vector_source_c(samples), Collector()
    for cell_id in (0, 1):
        receiver = rmaccess.receiver(cell_id=cell_id)
        flowgraph.connect(source, receiver)
        flowgraph.msg_connect(receiver, "users", reader, "in")
    for _ in range(2):
        flowgraph.run()
        source.rewind()
    assert [metadata["user_id"] for metadata, _ in reader.messages] == 2 * list(range(100))


def test_a_receivers_status_does_not_end_the_reader_of_its_slots():
    flowgraph, receiver = gr.top_block(), rmaccess.receiver(sync="grid")
    flowgraph.connect(rmaccess.transmitter(8, [1, 2, 3], sync="grid", slots=200), receiver)
    reader = collect(flowgraph, receiver, "slots")
    flowgraph.msg_connect(receiver, "status", reader, "in")
    flowgraph.run()
    assert sum("slot" in message for message in reader.messages) == 200


def test_a_stock_reader_outlives_the_first_sender():
    flowgraph, reader = gr.top_block(), blocks.message_debug()
    for user_id, slots in ((1, 1), (2, 3000)):
        flowgraph.msg_connect(detector_on(flowgraph, user_id, slots), "users", reader, "store")
    flowgraph.run()
    assert reader.num_messages() == 3001


def test_a_source_that_waits_for_the_reader_does_not_keep_it():
    class Forwarder(Collector):
        def __init__(self):
            super().__init__()
            self.message_port_register_out(pmt.intern("out"))

    flowgraph, reader, transmitter = gr.top_block(), Forwarder(), rmaccess.transmitter(timed=True)
    flowgraph.connect(transmitter, blocks.null_sink(gr.sizeof_gr_complex))
    flowgraph.msg_connect(transmitter, "status", reader, "in")
    flowgraph.msg_connect(detector_on(flowgraph, 1, 10), "users", reader, "in")
    flowgraph.msg_connect(reader, "out", transmitter, "request")
    flowgraph.run()
    assert len(reader.messages) == 10


def test_a_reader_that_is_disconnected_under_lock_gets_no_more():
    flowgraph, receiver = gr.top_block(), rmaccess.receiver(6, rm.LayerByLayer())
    flowgraph.connect(rmaccess.transmitter(6, [1]), receiver)
    leaves, stays = (collect(flowgraph, receiver, "users") for _ in range(2))
    flowgraph.start()
    try:
        leaves.wait_until(len)
        flowgraph.lock()
        flowgraph.msg_disconnect(receiver, "users", leaves, "in")
        flowgraph.unlock()
        queued, count = leaves.nmsgs(pmt.intern("in")), len(stays.messages)
        stays.wait_until(lambda seen: len(seen) > count + 1000)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert leaves.nmsgs(pmt.intern("in")) == queued


def test_blocks_that_start_together_do_not_disturb_each_other():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        for _ in range(10):
            flowgraph = gr.top_block()
            readers = [collect(flowgraph, detector_on(flowgraph, i, 1), "users") for i in range(5)]
            flowgraph.run()
            assert [len(reader.messages) for reader in readers] == 5 * [1]
    finally:
        sys.setswitchinterval(usual)
