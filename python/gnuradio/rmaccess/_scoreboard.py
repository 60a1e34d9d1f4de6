"""Found against sent, in a flowgraph."""

import math
from collections import defaultdict
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from rmaccess._internal import AntennaSettings, PayloadSettings, check_int
from rmaccess.sim import Score, score
from rmaccess.sim.scoring import ratio

from ._runtime.base import SyncBlock
from ._runtime.messages import TRUTH_TAG, USER_TAG
from ._runtime.ports import OutputPort
from ._runtime.truth import read_truth, read_users


@dataclass(frozen=True)
class _Tally:
    slots: int = 0
    sent: int = 0
    found: int = 0
    false_ids: int = 0
    squared_tap_error: float = 0.0
    delivered: int = 0
    wrong_payloads: int = 0

    def plus(self, batch: Score) -> "_Tally":
        parts = (batch.sent, batch.detected, batch.false_counts, batch.tap_errors)
        payloads = 0 if batch.intact is None else int(batch.intact.sum()), batch.wrong_payloads
        sums = (len(batch.sent), *(part.sum().item() for part in parts), *payloads)
        return _Tally(*(old + new for old, new in zip(astuple(self), sums, strict=True)))

    def figures(self, *, payloads: bool) -> dict[str, Any]:
        tap_error = ratio(self.squared_tap_error, self.found)
        figures = {
            "slots": self.slots,
            "sent": self.sent,
            "found": self.found,
            "false_ids": self.false_ids,
            "found_share": ratio(self.found, self.sent),
            "false_per_slot": ratio(self.false_ids, self.slots),
            "tap_error_db": 10 * math.log10(tap_error) if tap_error else -math.inf,
        }
        if payloads:
            figures |= {
                "delivered": self.delivered,
                "delivered_share": ratio(self.delivered, self.sent),
                "wrong_payloads": self.wrong_payloads,
            }
        return figures


class scoreboard(SyncBlock):
    """Holds each slot's ``rm_user`` tags against its ``rm_truth`` tag.

    It follows a traffic_source and a ``slot_detector(tag_output=True)``. After every ``window``
    slots, port ``score`` gives their figures; ``totals`` gives the same for all slots so far.
    It has an input for each of the ``antennas``, and reads the tags of the first.
    ``payload_bytes`` and ``payload_symbols`` are the source's, and add the payloads' figures.
    """

    def __init__(
        self,
        m: int = 8,
        *,
        window: int = 100,
        antennas: int = 1,
        payload_bytes: int = 0,
        payload_symbols: int | None = None,
    ) -> None:
        antennas = AntennaSettings(antennas=antennas).antennas
        packet = PayloadSettings(m, payload_bytes=payload_bytes, payload_symbols=payload_symbols)
        super().__init__("scoreboard", antennas * [(np.complex64, packet.packet_chips)], None)
        self._m, self._payload_bytes = packet.m, packet.payload_bytes
        self._antennas = antennas
        self._window = check_int("window", window, 1)
        self._total = self._in_window = _Tally()
        self._warned = False
        self._port = OutputPort(self, "score")

    def totals(self) -> dict[str, Any]:
        """The counts ``slots``, ``sent``, ``found`` and ``false_ids``, and from them
        ``found_share``, ``false_per_slot`` and ``tap_error_db``: NaN with nothing to count.
        With payloads, also ``delivered``, ``delivered_share`` and ``wrong_payloads``."""
        return self._figures(self._total)

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        count = min(len(input_items[0]), self._window - self._in_window.slots)
        truths = {tag.offset: tag.value for tag in self._tags(count, TRUTH_TAG)}
        if len(truths) < count and not self._warned:
            self._warned = True
            self.logger.warn("slots without an rm_truth tag are not scored; use a traffic_source")
        if truths:
            users = defaultdict(list)
            for tag in self._tags(count, USER_TAG):
                users[tag.offset].append(tag.value)
            found = read_users([users[item] for item in truths], self._antennas)
            sent = read_truth(list(truths.values()), self._m, self._antennas, self._payload_bytes)
            self._add(score(found, sent))
        return count

    def _figures(self, tally: _Tally) -> dict[str, Any]:
        return tally.figures(payloads=self._payload_bytes > 0)

    def _tags(self, count: int, key: Any) -> list[Any]:
        return self.get_tags_in_window(0, 0, count, key)

    def _add(self, batch: Score) -> None:
        self._total, self._in_window = self._total.plus(batch), self._in_window.plus(batch)
        if self._in_window.slots == self._window:
            self._port.publish(pmt.to_pmt(self._figures(self._in_window)))
            self._port.wait_for_readers()
            self._in_window = _Tally()
