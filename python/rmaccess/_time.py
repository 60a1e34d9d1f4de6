"""Device time and the slot grid.

Times are Fractions of a second: at 1.8e9 s, one double cannot hold a sample's time.
"""

import math
import numbers
from fractions import Fraction

from ._checks import check_int, check_real

#: Whole seconds and the fraction of a second, as UHD gives them.
Timestamp = tuple[int, float]

# A time that went through a double may lie this far past the slot that it means.
_ROUNDING_S = Fraction(1, 10**12)


def to_seconds(time: object) -> Fraction:
    """From a Timestamp, or a number of seconds."""
    if isinstance(time, Fraction):
        return time
    if isinstance(time, numbers.Real):
        return Fraction(check_real("a time in seconds", time))
    if not isinstance(time, tuple | list) or len(time) != 2:
        raise TypeError(f"a time must be (whole seconds, fraction) or seconds, not {time!r}")
    whole = check_int("a time's whole seconds", time[0], 0)
    return whole + Fraction(check_real("a time's fraction of a second", time[1]))


def to_timestamp(seconds: Fraction) -> Timestamp:
    whole, rest = divmod(seconds.numerator, seconds.denominator)
    fraction = rest / seconds.denominator
    return (whole, fraction) if fraction < 1 else (whole + 1, 0.0)


class Grid:
    """When slots begin. Slot 0 begins at time 0.

    With ``restarts`` a slot also begins at every whole second, and what is left of the second
    before it stays idle. A stream without device time has no whole seconds to restart at.
    """

    def __init__(self, period: int, rate: float, *, restarts: bool) -> None:
        self.period_s = period / Fraction(rate)
        self._per_second = math.floor(1 / self.period_s) if restarts else None
        if self._per_second == 0:
            raise ValueError(
                f"rate must be at least {period} for a slot to fit in a second, not {rate:g}"
            )

    def time_of(self, slot: int) -> Fraction:
        second, within = (0, slot) if self._per_second is None else divmod(slot, self._per_second)
        count, parts = self.period_s.as_integer_ratio()
        return Fraction(second * parts + within * count, parts)

    def first_from(self, time: Fraction) -> int:
        """The first slot that begins at ``time`` or later."""
        time -= _ROUNDING_S
        if self._per_second is None:
            return math.ceil(time / self.period_s)
        second = math.floor(time)
        within = min(math.ceil((time - second) / self.period_s), self._per_second)
        return second * self._per_second + within
