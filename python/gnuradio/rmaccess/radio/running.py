"""Runs a flowgraph on a radio until it ends or is told to."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnuradio import gr

from .._runtime.base import first_error

_POLL_S = 0.05


def run(
    flowgraph: gr.top_block,
    announce: Callable[[], None],
    is_done: Callable[[], bool] = lambda: False,
) -> bool:
    """Runs until the end, ``is_done``, or Ctrl-C, and says whether it was Ctrl-C."""
    with _noting_signals() as signals:
        announce()
        flowgraph.start()
        waiter = threading.Thread(target=flowgraph.wait, daemon=True)
        waiter.start()
        while waiter.is_alive() and not (signals or is_done() or first_error(flowgraph)):
            waiter.join(_POLL_S)
        flowgraph.stop()
        waiter.join()
    if error := first_error(flowgraph):
        raise error
    return bool(signals)


@contextmanager
def _noting_signals() -> Iterator[list[int]]:
    signals: list[int] = []

    def note_signal(number: int, frame: object) -> None:
        signals.append(number)
        signal.signal(number, signal.SIG_DFL)  # a second one ends a radio that will not stop

    before = {n: signal.signal(n, note_signal) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield signals
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
