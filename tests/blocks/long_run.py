"""Sends so many slots to a reader that is slower than the detector.

Prints how many messages came in order, and by how many KiB memory grew at most.
"""

import sys
from pathlib import Path

import pmt
from gnuradio import gr, rmaccess

import rmaccess as rm


def resident_kib():
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0])


class Reader(gr.basic_block):
    def __init__(self):
        super().__init__("reader", None, None)
        self.in_order = 0
        self.memory_kib = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.read)

    def read(self, message):
        report = pmt.to_python(message)
        self.in_order += report["slot"] == self.in_order and report["user_ids"] == [5]
        if report["slot"] % 1000 == 0:
            self.memory_kib.append(resident_kib())


flowgraph, reader = gr.top_block(), Reader()
detector, baseline = rmaccess.slot_detector(8, rm.LayerByLayer()), resident_kib()
flowgraph.connect(rmaccess.preamble_source(8, [5], slots=int(sys.argv[1])), detector)
flowgraph.msg_connect(detector, "slots", reader, "in")
flowgraph.run()
print(reader.in_order, max(reader.memory_kib) - baseline)
