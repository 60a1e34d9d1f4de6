"""What each kind of output adds to slot_detector, and what the monitor adds to a message sink."""

import os
import threading
import time
from collections.abc import Callable
from statistics import median
from typing import Any

from gnuradio import blocks, gr, rmaccess
from PyQt5.QtCore import qInstallMessageHandler
from PyQt5.QtWidgets import QApplication

import rmaccess as rm
from rmaccess import sim

M = 8
CHIPS = 1 << M
USERS = 4
SLOTS = 3000
REPEATS = 3


def no_output(flowgraph: Any, detector: Any) -> None:
    pass


def tags(flowgraph: Any, detector: Any) -> None:
    flowgraph.connect(detector, blocks.null_sink(gr.sizeof_gr_complex * CHIPS))


def message_debug(flowgraph: Any, detector: Any) -> None:
    sink = blocks.message_debug()
    for port in ("users", "slots"):
        flowgraph.msg_connect(detector, port, sink, "store")


def monitor(flowgraph: Any, detector: Any) -> None:
    sink = rmaccess.monitor()
    for port in ("users", "slots"):
        flowgraph.msg_connect(detector, port, sink, port)
    flowgraph.view = sink.widget()
    flowgraph.view.resize(1100, 600)
    flowgraph.view.show()


def seconds(samples: list[complex], max_delay: int, attach: Callable[[Any, Any], None]) -> float:
    """The CPU time of all threads."""
    flowgraph = gr.top_block()
    detector = rmaccess.slot_detector(M, max_delay=max_delay, tag_output=attach is tags)
    source = blocks.vector_source_c(samples, True, CHIPS)
    flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex * CHIPS, SLOTS), detector)
    attach(flowgraph, detector)
    runner = threading.Thread(target=flowgraph.run)
    start = time.process_time()
    runner.start()
    while runner.is_alive():
        QApplication.processEvents()
        runner.join(0.01)
    elapsed = time.process_time() - start
    QApplication.closeAllWindows()
    return elapsed


def print_ratios(max_delay: int) -> None:
    """Each is the median of pairs of runs, because a shared machine's speed drifts."""
    slots, _ = sim.make_slots(M, SLOTS, USERS, seed=1)
    detector, samples = rm.Detector(M, max_delay=max_delay), slots.ravel().tolist()
    for attach in (no_output, tags, message_debug, monitor):
        ratios = []
        for _ in range(REPEATS):
            start = time.process_time()
            detector.detect_batch(slots)
            library_s = time.process_time() - start
            ratios.append(seconds(samples, max_delay, attach) / library_s)
        name = attach.__name__.replace("_", " ")
        print(f"max_delay {max_delay:>2}, {name:<16}{median(ratios):.2f}", flush=True)


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    qInstallMessageHandler(lambda *_: None)  # the offscreen platform lists what it cannot do
    application = QApplication([])
    print(f"slot_detector, balanced, m = {M}, {USERS} users: CPU time over detect_batch's")
    for max_delay in (0, 16):
        print_ratios(max_delay)
    application.quit()


if __name__ == "__main__":
    main()
