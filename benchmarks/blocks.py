"""What each kind of output adds to slot_detector, and what the monitor adds to a message sink."""

import os
import threading
import time
from collections.abc import Callable
from typing import Any

from gnuradio import blocks, gr, rmaccess
from PyQt5.QtCore import qInstallMessageHandler
from PyQt5.QtWidgets import QApplication

import rmaccess as rm
from _timing import best_seconds
from rmaccess import sim

M = 8
CHIPS = 1 << M
USERS = 4
SLOTS = 10_000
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


def seconds(samples: list[complex], attach: Callable[[Any, Any], None]) -> float:
    flowgraph = gr.top_block()
    detector = rmaccess.slot_detector(M, tag_output=attach is tags)
    source = blocks.vector_source_c(samples, True, CHIPS)
    flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex * CHIPS, SLOTS), detector)
    attach(flowgraph, detector)
    runner = threading.Thread(target=flowgraph.run)
    start = time.perf_counter()
    runner.start()
    while runner.is_alive():
        QApplication.processEvents()
        runner.join(0.01)
    elapsed = time.perf_counter() - start
    QApplication.closeAllWindows()
    return elapsed


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    qInstallMessageHandler(lambda *_: None)  # the offscreen platform lists what it cannot do
    application = QApplication([])
    slots, _ = sim.make_slots(M, SLOTS // 10, USERS, seed=1)
    detector = rm.Detector(M)
    library_s = 10 * best_seconds(lambda: detector.detect_batch(slots), 5 * REPEATS)

    print(f"\nslot_detector, balanced, m = {M}, {USERS} users a slot, best of {REPEATS}")
    print(f"{'connected':<16}{'slots/s':>9}{'time / detect_batch':>21}")
    for attach in (no_output, tags, message_debug, monitor):
        best_s = min(seconds(slots.ravel().tolist(), attach) for _ in range(REPEATS))
        name = attach.__name__.replace("_", " ")
        print(f"{name:<16}{SLOTS / best_s:9.0f}{best_s / library_s:21.2f}")
    application.quit()


if __name__ == "__main__":
    main()
