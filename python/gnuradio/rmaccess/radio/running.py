"""Runs a flowgraph on a radio whose driver may fall silent, or hang."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from gnuradio import gr

from .._runtime.base import first_error

_POLL_S = 0.05
_PATIENCE_TO_STOP_S = 5
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_EXIT_RADIO_FAULT = 2
_EXIT_INTERRUPTED = 130

# Python runs no handler while a driver holds its main thread or its lock, but it still writes
# each signal's number to a pipe. This program reads the pipe, whose end means that we have ended.
_LAST_RESORT = f"""
import os, select, signal, sys
signals = 0
while number := os.read(0, 1):
    signals += number[0] in {tuple(map(int, _SIGNALS))}
    if signals >= 2 and not select.select([0], [], [], 1)[0]:
        os.kill(int(sys.argv[1]), signal.SIGKILL)
        break
"""


class DriverHangsError(OSError):
    pass


class Runner:
    """The first Ctrl-C or SIGTERM stops the flowgraph, and the second ends the process."""

    def __init__(self) -> None:
        self.interrupted = False
        self._running = False

    def run(
        self,
        flowgraph: gr.top_block,
        announce: Callable[[], None],
        is_done: Callable[[], bool] = lambda: False,
    ) -> None:
        """Until its end, ``is_done``, or Ctrl-C. Any call into GNU Radio may never return."""
        started, errors = threading.Event(), []

        def start_and_wait() -> None:
            try:
                flowgraph.start()
            except Exception as error:
                errors.append(error)
            started.set()
            flowgraph.wait()

        def stop() -> None:
            started.wait()
            flowgraph.stop()
            waiter.join()

        waiter = threading.Thread(target=start_and_wait, daemon=True)
        stopper = threading.Thread(target=stop, daemon=True)
        self._running = True
        announce()
        waiter.start()
        while waiter.is_alive() and not (self.interrupted or is_done() or first_error(flowgraph)):
            waiter.join(_POLL_S)
        stopper.start()
        deadline = time.monotonic() + _PATIENCE_TO_STOP_S
        while stopper.is_alive() and time.monotonic() < deadline:
            stopper.join(_POLL_S)
        if stopper.is_alive():
            raise DriverHangsError("the radio's driver does not stop; unplug the radio to reset it")
        if error := first_error(flowgraph) or next(iter(errors), None):
            raise error

    def _on_signal(self, number: int, frame: object) -> None:
        if self.interrupted:
            _leave(_EXIT_INTERRUPTED)
        self.interrupted = True
        if not self._running:
            raise KeyboardInterrupt


@contextmanager
def stoppable() -> Iterator[Runner]:
    """Open radios and run them inside this."""
    runner = Runner()
    with _last_resort():
        before = {number: signal.signal(number, runner._on_signal) for number in _SIGNALS}
        try:
            yield runner
        except DriverHangsError as error:
            print(f"rmaccess: {error}", file=sys.stderr, flush=True)
            _leave(_EXIT_RADIO_FAULT)
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


@contextmanager
def _last_resort() -> Iterator[None]:
    with subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _LAST_RESORT, str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # out of reach of the terminal's Ctrl-C
    ) as watcher:
        assert watcher.stdin is not None
        os.set_blocking(watcher.stdin.fileno(), False)
        before = signal.set_wakeup_fd(watcher.stdin.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)


def _leave(status: int) -> NoReturn:
    """Without Python's own clean-up, which would wait for the driver."""
    with suppress(OSError, RuntimeError):
        sys.stdout.flush()
    os._exit(status)
