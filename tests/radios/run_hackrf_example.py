"""Runs one compiled HackRF example. SoapySDR reads its search path once, hence a child process."""

import json
import os
import sys
import time
from pathlib import Path

from support.flowgraphs import collect
from support.grc import flowgraph_class, qt_application
from support.monitor import table_rows

# Two tenths of a second and a burst, at 8 MS/s and 2 bytes a sample.
AIR_BYTES = 3_300_000


def transmit(flowgraph):
    air = Path(os.environ["RMACCESS_TEST_AIR"])
    flowgraph.set_users(4)
    flowgraph.set_vga_gain(30)
    flowgraph.start()
    while not air.exists() or air.stat().st_size < AIR_BYTES:
        time.sleep(0.01)


def receive(flowgraph):
    slots = collect(flowgraph, flowgraph.receiver, "slots")
    flowgraph.start()
    slots.wait_until(lambda messages: len(messages) >= 3)
    view = flowgraph.monitor.widget()
    while len(table_rows(view)) < 4:
        time.sleep(0.01)
        view.refresh()
    shown = [row[0] for row in table_rows(view)]
    print(json.dumps({"slots": [s["user_ids"] for s in slots.messages[:3]], "shown": shown}))


if __name__ == "__main__":
    qt_application()
    program = Path(sys.argv[1])
    example = flowgraph_class(program)()
    (transmit if program.stem == "hackrf_tx" else receive)(example)
    example.stop()
    example.wait()
