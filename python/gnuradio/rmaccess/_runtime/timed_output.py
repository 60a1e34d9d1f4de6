"""A block's side of a UHD sink: the tags on its bursts, and the sink's reports on them."""

from collections import deque
from fractions import Fraction
from typing import Any

from gnuradio import gr

from .status import StatusPort
from .transmit_tags import tag_burst_start, tag_first_burst, uhd_event_time, uhd_events

_REMEMBERED_BURSTS = 4096
_ROUNDING_S = Fraction(1, 10**6)


class TimedOutput:
    """Counts late bursts, though UHD reports each of their packets.

    A report gives the time at which the radio found the packet late, and is put down to the last
    burst that was due by then. So bursts that reach the radio together may count as one.
    """

    def __init__(self, status: StatusPort, cure: str) -> None:
        self.late = 0
        self._status = status
        self._cure = cure
        self._starts: deque[Fraction] = deque(maxlen=_REMEMBERED_BURSTS)
        self._counted: Fraction | None = None
        self._is_first = True

    def restart(self) -> None:
        """Call it whenever the sink starts, which includes unlock()."""
        self._is_first = True

    def begin_burst(self, block: gr.gateway.gateway_block, offset: int, start: Fraction) -> None:
        tag_burst_start(block, offset, start)
        if self._is_first:
            tag_first_burst(block, offset)
            self._is_first = False
        self._starts.append(start)

    def on_report(self, message: Any) -> None:
        """Takes a message from the sink's port ``async_msgs``."""
        events = uhd_events(message)
        if "time_error" in events and self._is_new(uhd_event_time(message)):
            self.late += 1
            text = f"a burst was late and the radio dropped it ({self.late} so far): {self._cure}"
            self._status.report("late_burst", text, late=self.late)
        if "underflow" in events or "underflow_in_packet" in events:
            self._status.report("underflow", "the radio ran out of samples: lower the rate")

    def _is_new(self, time: Fraction | None) -> bool:
        due = (s for s in reversed(self._starts) if time is None or s <= time + _ROUNDING_S)
        last, self._counted = self._counted, next(due, None)
        return self._counted is None or self._counted != last
