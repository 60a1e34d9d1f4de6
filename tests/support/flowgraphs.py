"""Helpers for tests that run flowgraphs."""

import threading

import pmt
from gnuradio import gr

# Only ends a test that would otherwise hang.
PATIENCE_S = 120


class Collector(gr.basic_block):
    """Keeps what arrives on port ``in``, as Python values. Keep a reference to it."""

    def __init__(self):
        super().__init__("collector", None, None)
        self.messages = []
        self._arrived = threading.Condition()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.keep)

    def keep(self, message):
        with self._arrived:
            self.messages.append(pmt.to_python(message))
            self._arrived.notify_all()

    def wait_until(self, condition, timeout=PATIENCE_S):
        """Blocks until ``condition(messages)`` holds."""
        with self._arrived:
            assert self._arrived.wait_for(lambda: condition(self.messages), timeout)


def collect(flowgraph, block, port):
    """Connects a new Collector to a message output. The flowgraph keeps it alive."""
    collector = Collector()
    vars(flowgraph).setdefault("collectors", []).append(collector)
    flowgraph.msg_connect(block, port, collector, "in")
    return collector


def untimed(events):
    """The status events that do not depend on how busy the machine is."""
    return [event for event in events if event["event"] not in ("behind", "silent")]


def post(block, port, message):
    """Queues a PMT, or a Python value, on a message input of a block that is not hierarchical."""
    if not isinstance(message, pmt.pmt_base):
        message = pmt.to_pmt(message)
    block.to_basic_block()._post(pmt.intern(port), message)
