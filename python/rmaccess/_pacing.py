"""Keeps a live receiver in step with its radio, by limiting the detector's work."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# The share of real time to use. The rest is for the radio's driver, and for whoever reads results.
_BUSY_SHARE = 0.8
# Hard slots may put the receiver this far behind before any is hurried.
_SLACK_S = 0.03
# However sparse the slots are, the next one should not wait longer for this one.
_LONGEST_SLOT_S = 0.04
# Until it is measured: the time of one unit of the kernel's work, per chip.
_FIRST_GUESS_S = 1e-8
# The measurement of that time covers about so much of the detector's past.
_MEMORY_S = 0.05
# A batch that took longer than this many times the expected was interrupted.
_MOST_SURPRISE = 3


class Pacer:
    """Only time spent within ``working_on`` counts, so a slow or paused source hurries nobody."""

    def __init__(self, chips: int, clock: Callable[[], float] = time.perf_counter) -> None:
        self._clock = clock
        self._unit_s = chips * _FIRST_GUESS_S
        self._lag_s = 0.0
        self._debt = 0.0  # work done beyond the limits, since the slack ran out
        self._due = self._detecting_since = 0.0
        self._granted = self._work = 0.0

    @contextmanager
    def working_on(self, signal_s: float) -> Iterator[None]:
        """Encloses all that is done about so many seconds of samples."""
        self._due = self._clock() + _BUSY_SHARE * signal_s
        self._work = 0
        yield
        now = self._clock()
        self._lag_s = max(self._lag_s + now - self._due, 0)
        if self._work:
            self._measure(now - self._detecting_since)

    def limit(self, slots: int) -> tuple[float, float]:
        """The work that each of the next slots may take, and the credit that they share."""
        self._detecting_since = self._clock()
        spare_s = self._due - self._detecting_since
        slot_s = min(max(spare_s, 0) / slots, _LONGEST_SLOT_S)
        if self._lag_s < _SLACK_S:
            self._debt = 0
            per_slot, credit = slot_s / self._unit_s, (_SLACK_S - self._lag_s) / self._unit_s
        else:
            # It catches up gradually, so that a stall does not cost the next slots all their users.
            per_slot, credit = slot_s / self._unit_s * _SLACK_S / self._lag_s, -self._debt
        self._granted = slots * per_slot + credit
        return per_slot, credit

    def note(self, work: float) -> None:
        """What the slots of the last ``limit`` took."""
        self._work = work
        self._debt = max(work - self._granted, 0)

    def _measure(self, seconds: float) -> None:
        observed_s = min(seconds / self._work, _MOST_SURPRISE * self._unit_s)
        self._unit_s += (observed_s - self._unit_s) * seconds / (seconds + _MEMORY_S)
