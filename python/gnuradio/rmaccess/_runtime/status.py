"""Port ``status``: trouble with the radio, for a program to count and a person to read."""

import math
import time

import pmt
from gnuradio import gr

from .messages import with_entry
from .ports import OutputPort

_LOG_INTERVAL_S = 2.0


class StatusPort:
    """Publishes every event as a dict, and logs each kind at most every two seconds."""

    def __init__(self, block: gr.gateway.gateway_block) -> None:
        self._logger = block.logger
        self._port = OutputPort(block, "status")
        self._last_logged: dict[str, float] = {}

    def report(self, event: str, text: str, **figures: float) -> None:
        now = time.monotonic()
        if now - self._last_logged.get(event, -math.inf) >= _LOG_INTERVAL_S:
            self._last_logged[event] = now
            self._logger.warn(text)
        self.publish(event, **figures)

    def publish(self, event: str, **figures: float) -> None:
        """For an event that is no trouble, and so is not logged."""
        if not self._port.connected:
            return
        message = with_entry(pmt.make_dict(), pmt.intern("event"), pmt.intern(event))
        for name, value in figures.items():
            figure = pmt.from_uint64(value) if isinstance(value, int) else pmt.from_double(value)
            message = with_entry(message, pmt.intern(name), figure)
        self._port.publish(message)

    def report_hurried(self, slots: int) -> None:
        if slots:
            text = (
                "slots are being hurried to keep up with the radio, so weak users may be missed: "
                "lower the rate, or add threads"
            )
            self.report("hurried", text, slots=slots)

    def wait_for_readers(self) -> None:
        self._port.wait_for_readers()
