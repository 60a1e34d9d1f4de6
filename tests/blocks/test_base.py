"""The traps of GNU Radio's Python blocks, each with its cure in the base classes."""

import gc
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.rmaccess._runtime.base import BasicBlock, HierBlock, SyncBlock, first_error

from support.flowgraphs import post

VALUES = [1.0, 2.0, 3.0]
DOUBLED = [2.0, 4.0, 6.0]


class Doubler(SyncBlock):
    def __init__(self):
        super().__init__("doubler", [np.float32], [np.float32])

    def work(self, input_items, output_items):
        output_items[0][:] = 2 * input_items[0]
        return len(input_items[0])


def wrapped(base, block):
    signature = gr.io_signature(1, 1, gr.sizeof_float)
    wrapper = base("wrapper", signature, signature)
    wrapper.connect(wrapper, block, wrapper)
    return wrapper


@pytest.mark.parametrize(
    "make",
    [
        Doubler,
        lambda: wrapped(HierBlock, Doubler()),
        lambda: wrapped(gr.hier_block2, Doubler()),
        lambda: wrapped(gr.hier_block2, wrapped(HierBlock, Doubler())),
    ],
)
def test_a_block_made_inline_survives_collection_and_restart(make):
    flowgraph, source, sink = gr.top_block(), blocks.vector_source_f(VALUES), blocks.vector_sink_f()
    flowgraph.connect(source, make(), sink)
    for _ in range(2):
        gc.collect()
        flowgraph.run()
        source.rewind()
    assert sink.data() == 2 * DOUBLED


def test_a_block_is_freed_with_its_flowgraph():
    flowgraph, block = gr.top_block(), Doubler()
    flowgraph.connect(blocks.vector_source_f(VALUES), wrapped(HierBlock, block))
    alive = weakref.ref(block)
    del block
    gc.collect()
    assert alive() is not None
    del flowgraph
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("method", ["work", "forecast", "_on_start"])
def test_an_exception_ends_the_flowgraph_and_is_kept(method, capfd):
    def broken(*_):
        raise KeyError("broken on purpose")

    flowgraph, block = gr.top_block(), Doubler()
    setattr(block, method, broken)
    endless, sink = blocks.null_source(gr.sizeof_float), blocks.null_sink(gr.sizeof_float)
    flowgraph.connect(endless, wrapped(HierBlock, block), sink)
    flowgraph.run()
    assert isinstance(block.error, KeyError)
    assert first_error(flowgraph) is block.error
    assert "broken on purpose" in "".join(capfd.readouterr())


def test_a_lambda_handler_outlives_a_bad_message(capfd):
    flowgraph, block, seen = gr.top_block(), BasicBlock("reader", None, None), []
    block._add_message_input("in", lambda message: seen.append(int(pmt.to_python(message))))
    silent = BasicBlock("silent", None, None)
    silent.message_port_register_out(pmt.intern("out"))
    flowgraph.msg_connect(silent, "out", block, "in")
    for message in (1, "nonsense", 2):
        post(block, "in", message)
    post(silent, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    flowgraph.run()
    assert seen == [1, 2]
    assert block.error is None
    assert "skipped the message nonsense on port in" in "".join(capfd.readouterr())
