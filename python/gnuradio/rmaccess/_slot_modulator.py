"""From slot vectors to samples."""

import time
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from rmaccess._internal import takes

from ._runtime.sender import POLL_MS, Burst, Sender, SenderSettings


class slot_modulator(Sender):
    """Sends each vector of 2**m chips as one burst or grid period. A vector of zeros is silence.

    With ``payload_bytes`` a vector is a whole packet.
    The ports ``async_msgs`` and ``status`` are those of transmitter.
    """

    @takes(SenderSettings)
    def __init__(self, settings: SenderSettings) -> None:
        super().__init__("slot_modulator", [(np.complex64, settings.packet_chips)], settings)
        self._vectors: NDArray[np.complex64] = np.empty(0, np.complex64)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The last burst's tail must still go out once the input has ended.
        return [0 if self._has_samples else 1]

    def general_work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        self._vectors = input_items[0]
        produced = self._send(output_items[0])
        self.consume(0, len(input_items[0]) - len(self._vectors))
        if not produced:
            time.sleep(POLL_MS / 1000)  # the scheduler calls again at once
        return produced

    def _next_burst(self, earliest: Fraction, latest: Fraction) -> Burst | None:
        turn = self._schedule.take(
            earliest, latest, regular=len(self._vectors) > 0, requested=False
        )
        if turn is None:
            return None
        chips, self._vectors = self._vectors[0], self._vectors[1:]
        with np.errstate(over="ignore"):
            if not np.isfinite(np.abs(chips)).all():
                self._status.report("invalid_slot", "a slot vector held NaN or Inf: sent silence")
                chips = np.zeros_like(chips)
        return turn[0], self._transmitter.modulate(chips)

    def _fills_silence(self) -> bool:
        return len(self._vectors) > 0
