"""A stretch of the input in which every sample's time is known from the first one's."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .buffer import SampleBuffer
from .channel_filter import ChannelFilter
from .resampling import Downconverter


@dataclass(frozen=True)
class Gap:
    """Lost samples, as ticks. ``length`` is None if nobody knows how many."""

    start: float
    length: float | None

    def touches(self, start: float, end: float) -> bool:
        return self.start < end and self.start + (self.length or 1) > start


class Stretch:
    """The input at the waveform's rate, with short gaps filled by zeros.

    Three counts meet here. A *sample* counts the radio's samples that arrived since the stream
    began. A *tick* counts them from the start of this stretch, lost ones included. A *position*
    is a tick at the waveform's rate, and indexes ``buffer``.
    """

    def __init__(
        self,
        converter: Downconverter,
        channel_filter: ChannelFilter,
        radio_rate: float,
        first_sample: int,
        origin: Fraction | None,
    ) -> None:
        converter.restart()
        channel_filter.restart()
        self.buffer = SampleBuffer(converter.antennas)
        self.origin = origin  # the device time of tick 0
        self.ticks = 0
        self._converter = converter
        self._filter = channel_filter
        self._positions_per_second = Fraction(radio_rate) * converter.ratio
        self._ticks_per_position = float(1 / converter.ratio)
        self._sample_of_tick_0 = first_sample
        self._gaps: deque[Gap] = deque()

    @property
    def end(self) -> float:
        """The position that the input has reached. ``buffer`` lags by the filters' lookahead."""
        return self.ticks / self._ticks_per_position

    def set_radio_rate(self, radio_rate: float) -> None:
        """The next sample keeps the time that it had."""
        now = self.time_at(self.ticks * self._converter.ratio)
        self._positions_per_second = Fraction(radio_rate) * self._converter.ratio
        if self.origin is not None:
            self.set_time(now)

    def set_time(self, time: Fraction) -> None:
        """Declares the time of the next sample."""
        self.origin = time - self.ticks * self._converter.ratio / self._positions_per_second

    def append(self, samples: NDArray[np.complex64]) -> None:
        self.ticks += samples.shape[1]
        self.buffer.append(self._filter.convert(self._converter.convert(samples)))

    def fill(self, lost: int) -> None:
        self.mark(Gap(self.ticks, lost))
        self.append(self._zeros(lost))

    def mark(self, gap: Gap) -> None:
        self._gaps.append(gap)

    def drain(self) -> None:
        """Takes the last samples out of the filters. Nothing may be appended afterwards."""
        rest = self._converter.convert(self._zeros(self._converter.lookahead))
        self.buffer.append(self._filter.convert(rest))
        self.buffer.append(self._filter.drain())

    def _zeros(self, count: int) -> NDArray[np.complex64]:
        return np.zeros((self._converter.antennas, count), np.complex64)

    def gaps_in(self, start: float, end: float) -> list[Gap]:
        """Those that touch the positions from ``start`` up to ``end``."""
        if not self._gaps:
            return []
        scale = self._ticks_per_position
        return [gap for gap in self._gaps if gap.touches(round(start * scale), round(end * scale))]

    def sample_at(self, position: float) -> int:
        """Negative, or in an earlier stretch, if the position lies before this one."""
        tick = round(position * self._ticks_per_position)
        if not self._gaps:
            return self._sample_of_tick_0 + tick
        lost = sum(
            min(gap.length, tick - gap.start)
            for gap in self._gaps
            if gap.length and 0 <= gap.start < tick
        )
        return self._sample_of_tick_0 + tick - int(lost)

    def time_at(self, position: Fraction) -> Fraction:
        return (self.origin or 0) + position / self._positions_per_second

    def position_at(self, time: Fraction) -> Fraction:
        return (time - (self.origin or 0)) * self._positions_per_second

    def position_finder(self, offset: Fraction) -> Callable[[Fraction], tuple[int, float]]:
        """From a time to the whole position nearest ``offset`` after it, and how late that one is.

        It is as exact as ``position_at``, and several times quicker.
        """
        rate, origin = self._positions_per_second, self.origin
        shift = offset - origin * rate if origin else offset
        slope, intercept = rate.numerator * shift.denominator, shift.numerator * rate.denominator
        common = rate.denominator * shift.denominator

        def nearest(time: Fraction) -> tuple[int, float]:
            count, parts = time.as_integer_ratio()
            whole, rest = divmod(slope * count + intercept * parts, unit := common * parts)
            up = 2 * rest + whole % 2 > unit  # a tie goes to the even one
            return whole + up, (up * unit - rest) / unit

        return nearest

    def ticks_to(self, time: Fraction) -> int:
        """How many samples are missing if the next one has this time; negative if it is early."""
        return round(self.position_at(time) / self._converter.ratio) - self.ticks

    def forget_before(self, position: int) -> None:
        self.buffer.forget_before(position)
        tick = position * self._ticks_per_position
        while self._gaps and self._gaps[0].start + (self._gaps[0].length or 1) < tick:
            gap = self._gaps.popleft()
            if gap.start >= 0:
                self._sample_of_tick_0 -= int(gap.length or 0)
