"""Faults of a receiving radio that its driver does not report: silence and clipping."""

import threading
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import BasicBlock
from .status import StatusPort
from .wiring import starting_flowgraphs

_SILENCE_S = 1.5
_POLL_S = 0.1
# Drivers scale a converter's last step to 1, give or take one step of eight bits.
_FULL_SCALE = (126 / 128, 128.5 / 127)
_LEAST_CLIPPED_VALUES = 16


class RadioReader(BasicBlock):
    """Reports once each time its samples stop. That takes a thread, as no work is called then."""

    _status: StatusPort
    #: Whether no samples have come for a while, though the block was ready for them.
    silent = False
    _working = False

    def start(self) -> bool:
        self._stopped = threading.Event()
        self._note_life()
        started = super().start()
        threading.Thread(target=self._watch, args=[self._stopped], daemon=True).start()
        return started

    def stop(self) -> bool:
        self._stopped.set()
        return super().stop()

    def handle_general_work(self, *arguments: Any) -> int:
        self._working = True
        produced = super().handle_general_work(*arguments)
        self._note_life()
        self._working = False
        return produced

    def _is_held_up(self) -> bool:
        """Whether it waits for room in its output, and so takes no samples."""
        raise NotImplementedError

    def _note_life(self) -> None:
        self._alive_at, self.silent = time.monotonic(), False

    def _watch(self, stopped: threading.Event) -> None:
        while not stopped.wait(_POLL_S):
            if self._working or self._is_held_up() or starting_flowgraphs():
                self._note_life()
            elif not self.silent and time.monotonic() - self._alive_at >= _SILENCE_S:
                text = (
                    f"no samples have arrived for {_SILENCE_S:g} s: check the radio's cable and "
                    "power, and that no other program has it"
                )
                self._status.report("silent", text)
                self.silent = True


def report_clipping(samples: NDArray[np.complex64], status: StatusPort) -> None:
    """A stream that passes full scale is at a scale of its own, and has not clipped."""
    values = samples.view(np.float32).ravel()
    low, high = _FULL_SCALE
    if not (len(values) and low <= max(values.max(), -values.min()) <= high):
        return
    clipped = int(np.count_nonzero(np.abs(values) >= low))
    if clipped >= _LEAST_CLIPPED_VALUES:
        text = "the radio clips, which hides weak users: lower its gain, or the transmitter's"
        status.report("clipping", text, clipped=clipped)
