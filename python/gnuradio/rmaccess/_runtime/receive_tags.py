"""Feeds a synchroniser from a block's input, following the tags of UHD and Soapy sources."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import pmt
from numpy.typing import NDArray

from rmaccess._internal import Aligner, Timestamp, to_seconds
from rmaccess.air import AccessPoint, BurstSync, Device, GridSync

from .continuity import ContinuousBlock
from .messages import RX_TIME
from .radio_health import report_clipping
from .status import StatusPort

_KEYS = (RX_TIME, pmt.intern("rx_rate"), pmt.intern("rx_freq"))
# Radios report their rate with rounding errors far below this share.
_SAME_RATE = 1e-6
# A tag that is further off than this factor was made before a resampler, not by coercion.
_MOST_COERCION = 1.5
# A decimator moves a tag by up to half a sample, and a chain of them by less than one. So two
# tags may disagree by two samples, which is less than any radio loses at a time.
_ROUNDING_SAMPLES = 2


class RadioInput:
    """The inputs for one run. The first one's tags count for all, which are kept aligned with it.

    It reports overflow, misaligned, time_step, rate_coerced and unlocked on ``status``.
    """

    def __init__(
        self,
        block: ContinuousBlock,
        synchroniser: BurstSync | GridSync | AccessPoint | Device,
        radio_rate: float,
        status: StatusPort,
    ) -> None:
        self._block = block
        self._logger = block.logger
        self._synchroniser = synchroniser
        self._radio_rate = self._actual_rate = radio_rate
        self._status = status
        self._tagged_rate: float | None = None
        self._tagged_frequency: float | None = None
        self._is_resampled = False
        self._samples = 0
        self._aligner: Aligner | None = None
        self._last_time: tuple[Fraction, int] | None = None  # that was followed, and its sample

    @contextmanager
    def reading(self, inputs: list[NDArray], most: int) -> Iterator[tuple[NDArray, list[Any]]]:
        """The next samples and the slots that they complete, for use in ``general_work``.

        The samples may lie in the input's buffer, so they are consumed only afterwards.
        """
        if len(inputs) == 1:
            samples, used = inputs[0][:most], [min(len(inputs[0]), most)]
        else:
            samples, used = self._align([stream[:most] for stream in inputs])
        yield samples, self._read(samples) if used[0] else []
        for index, count in enumerate(used):
            self._block.consume(index, count)

    def _align(self, pieces: list[NDArray]) -> tuple[NDArray, list[int]]:
        aligner = self._aligner = self._aligner or Aligner(len(pieces), self._report_misaligned)
        for index, piece in enumerate(pieces):
            first = self._block.nitems_read(index)
            for tag in self._block.get_tags_in_window(index, 0, len(piece), RX_TIME):
                if tag.offset > first:
                    pieces[index] = pieces[index][: tag.offset - first]
                elif time := self._parsed({"rx_time": tag.value}, "rx_time", _timestamp):
                    aligner.set_time(index, to_seconds(time))
        return aligner.take(pieces, self._actual_rate)

    def _report_misaligned(self, text: str, lost: int) -> None:
        figures = {"lost_samples": lost} if lost else {}
        self._status.report(
            "overflow" if lost else "misaligned", text, sample=self._samples, **figures
        )

    def _read(self, samples: NDArray) -> list[Any]:
        first, count = self._block.nitems_read(0), samples.shape[-1]
        report_clipping(samples, self._status)
        tags: dict[int, dict[str, Any]] = defaultdict(dict)
        for key in _KEYS:
            for tag in self._block.get_tags_in_range(0, first, first + count, key):
                tags[tag.offset - first][pmt.symbol_to_string(key)] = tag.value
        seams = self._block._take_seams(count)
        starts = sorted({0, *tags, *seams})
        slots: list[Any] = []
        for start, end in zip(starts, [*starts[1:], count], strict=True):
            if start in tags or start in seams:
                slots += self._follow(tags[start], at_seam=start in seams)
            slots += self._synchroniser.push(samples[..., start:end])
            self._samples += end - start
        return slots

    @property
    def _between(self) -> tuple[str, ...] | None:
        """The blocks between the source and us, if they are known."""
        feed = self._block._feed(0)
        return None if feed is None else feed.blocks[:-1]

    def _follow(self, tags: dict[str, Any], *, at_seam: bool) -> list[Any]:
        time = self._parsed(tags, "rx_time", _timestamp)
        rate = self._parsed(tags, "rx_rate", _rate)
        frequency = self._parsed(tags, "rx_freq", _number)
        # A source with no clock, such as HackRF's, repeats rx_rate after an overflow or a retune.
        repeated = rate is not None and rate == self._tagged_rate
        retuned = frequency not in (None, self._tagged_frequency)
        self._tagged_frequency = frequency
        if time is not None:
            slots = self._follow_time(time)
        else:
            slots = self._break_stream(at_seam) if at_seam or (repeated and not retuned) else []
        if rate is not None and not repeated:
            self._follow_rate(rate)
        return slots

    def _parsed(self, tags: dict[str, Any], key: str, parse: Any) -> Any:
        if key not in tags:
            return None
        try:
            return parse(tags[key])
        except (TypeError, ValueError, IndexError, RuntimeError):
            self._logger.warn(f"skipped a malformed {key} tag at sample {self._samples}")
            return None

    def _break_stream(self, at_seam: bool) -> list[Any]:
        gaps = self._synchroniser.gaps
        slots = self._synchroniser.push([], gap=True)
        if self._synchroniser.gaps > gaps and at_seam:
            text = (
                f"unlock() may have discarded samples before sample {self._samples}: a grid then "
                "needs an rx_time tag; nothing is lost if the source feeds this block directly"
            )
            self._status.report("unlocked", text, sample=self._samples)
        elif self._synchroniser.gaps > gaps:
            self._report_overflow(0)
        return slots

    def _follow_time(self, stamp: Timestamp) -> list[Any]:
        time = to_seconds(stamp)
        may_be_rounded = self._between != () or not self._is_coercion(
            self._tagged_rate or self._radio_rate
        )
        if may_be_rounded and self._fits(time, self._actual_rate):
            return []
        true_rate = next((r for r in self._other_rates() if self._fits(time, r)), None)
        self._last_time = time, self._samples
        synchroniser = self._synchroniser
        gaps, lost_before = synchroniser.gaps, synchroniser.lost_samples
        slots = synchroniser.push([], time=stamp)
        if true_rate is not None:
            self._set_rate(true_rate)
        elif lost := synchroniser.lost_samples - lost_before:
            self._report_overflow(lost)
        elif synchroniser.gaps > gaps:
            text = f"device time stepped at sample {self._samples}; following the new time"
            self._status.report("time_step", text, sample=self._samples)
        return slots

    def _fits(self, time: Fraction, rate: float) -> bool:
        """Whether the samples since the last time tag last until this time, at this rate."""
        if self._last_time is None:
            return False
        then, sample = self._last_time
        return abs((time - then) * Fraction(rate) - (self._samples - sample)) <= _ROUNDING_SAMPLES

    def _other_rates(self) -> list[float]:
        """If we took it for resampled, the stream may yet have the tag's rate, or a whole part."""
        if self._tagged_rate is None or not self._is_resampled:
            return []
        decimation = max(round(self._tagged_rate / self._radio_rate), 1)
        return [self._tagged_rate / decimation, self._tagged_rate]

    def _report_overflow(self, lost: int) -> None:
        text = (
            f"overflow: {lost or 'some'} samples were lost before sample {self._samples}; "
            "if it repeats, the receiver is falling behind: lower the rate or the effort"
        )
        figures = {"lost_samples": lost} if lost else {}
        self._status.report("overflow", text, sample=self._samples, **figures)

    def _follow_rate(self, rate: float) -> None:
        """GNU Radio's resamplers pass rx_rate on unchanged, so it need not be this stream's."""
        self._tagged_rate = rate
        between = self._between
        may_differ = not self._is_coercion(rate) or any("resampl" in name for name in between or ())
        differs = not math.isclose(rate, self._radio_rate, rel_tol=_SAME_RATE)
        self._is_resampled = differs and may_differ and between != ()
        if self._is_resampled:
            self._logger.info(
                f"taking it that the blocks before this one resample from the radio's {rate:.10g} "
                f"S/s to {self._radio_rate:.10g}; if they do not, radio_rate is wrong"
            )
        else:
            self._set_rate(rate)

    def _is_coercion(self, rate: float) -> bool:
        return 1 / _MOST_COERCION < rate / self._radio_rate < _MOST_COERCION

    def _set_rate(self, rate: float) -> None:
        if self._last_time is not None:
            then, sample = self._last_time
            now = then + (self._samples - sample) / Fraction(self._actual_rate)
            self._last_time = now, self._samples
        if self._is_coercion(rate) or self._is_resampled:
            self._actual_rate = rate
            self._synchroniser.set_actual_rate(rate)
        if not math.isclose(rate, self._radio_rate, rel_tol=_SAME_RATE):
            text = (
                f"the radio's rx_rate is {rate:.10g} S/s, not {self._radio_rate:.10g}: it was "
                f"coerced; unless the transmitter's was too, set radio_rate to {rate:.10g}"
            )
            self._status.report("rate_coerced", text, rx_rate=rate, radio_rate=self._radio_rate)


def _timestamp(value: Any) -> Timestamp:
    seconds, fraction = pmt.to_python(value)
    if not (isinstance(seconds, int) and seconds >= 0 and math.isfinite(fraction)):
        raise ValueError("not a time")
    return seconds, fraction


def _number(value: Any) -> float:
    return float(pmt.to_python(value))


def _rate(value: Any) -> float:
    rate = _number(value)
    if not 0 < rate < math.inf:
        raise ValueError("not a rate")
    return rate
