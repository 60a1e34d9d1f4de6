"""Feeds a synchroniser from a block's input, following the tags of UHD and Soapy sources."""

import math
from collections import defaultdict
from typing import Any

import pmt
from gnuradio import gr
from numpy.typing import NDArray

from rmaccess._internal import Timestamp
from rmaccess.air import AccessPoint, BurstSync, Device, GridSync

from .messages import RX_TIME
from .status import StatusPort

_KEYS = (RX_TIME, pmt.intern("rx_rate"), pmt.intern("rx_freq"))
# Radios report their rate with rounding errors far below this share.
_SAME_RATE = 1e-6
# A tag that is further off than this factor was made before a resampler, not by coercion.
_MOST_COERCION = 1.5


class RadioInput:
    """Reports on ``status`` what the tags tell: overflow, time_step and rate_coerced."""

    def __init__(
        self,
        block: gr.gateway.gateway_block,
        synchroniser: BurstSync | GridSync | AccessPoint | Device,
        radio_rate: float,
        status: StatusPort,
    ) -> None:
        self._gateway = block.gateway
        self._logger = block.logger
        self._synchroniser = synchroniser
        self._radio_rate = radio_rate
        self._status = status
        self._tagged_rate: float | None = None
        self._tagged_frequency: float | None = None
        self._samples = 0

    def read(self, samples: NDArray) -> list[Any]:
        """The slots that the first items of input 0 complete. Call it from ``general_work``."""
        first = self._gateway.nitems_read(0)
        slots: list[Any] = []
        if first == 0 and self._samples:
            # The flowgraph was started anew, with empty buffers.
            slots += self._synchroniser.flush()
            self._tagged_rate = None
        tags: dict[int, dict[str, Any]] = defaultdict(dict)
        for key in _KEYS:
            for tag in self._gateway.get_tags_in_range(0, first, first + len(samples), key):
                tags[tag.offset - first][pmt.symbol_to_string(key)] = tag.value
        starts = sorted({0, *tags})
        for start, end in zip(starts, [*starts[1:], len(samples)], strict=True):
            if start in tags:
                slots += self._follow(tags[start])
            slots += self._synchroniser.push(samples[start:end])
            self._samples += end - start
        return slots

    def _follow(self, tags: dict[str, Any]) -> list[Any]:
        time = self._parsed(tags, "rx_time", _timestamp)
        rate = self._parsed(tags, "rx_rate", _rate)
        frequency = self._parsed(tags, "rx_freq", _number)
        # A source with no clock, such as HackRF's, repeats rx_rate after an overflow or a retune.
        repeated = rate is not None and rate == self._tagged_rate
        retuned = frequency not in (None, self._tagged_frequency)
        self._tagged_frequency = frequency
        synchroniser = self._synchroniser
        gaps, lost_samples = synchroniser.gaps, synchroniser.lost_samples
        slots = synchroniser.push([], time=time, gap=repeated and not retuned)
        if synchroniser.gaps > gaps:
            self._report_gap(synchroniser.lost_samples - lost_samples, timed=time is not None)
        if rate is not None and not repeated:
            self._set_rate(rate)
        return slots

    def _parsed(self, tags: dict[str, Any], key: str, parse: Any) -> Any:
        if key not in tags:
            return None
        try:
            return parse(tags[key])
        except (TypeError, ValueError, IndexError, RuntimeError):
            self._logger.warn(f"skipped a malformed {key} tag at sample {self._samples}")
            return None

    def _report_gap(self, lost: int, *, timed: bool) -> None:
        sample = self._samples
        if timed and not lost:
            text = f"device time stepped at sample {sample}; following the new time"
            self._status.report("time_step", text, sample=sample)
            return
        text = (
            f"overflow: {lost or 'some'} samples were lost before sample {sample}; "
            "if it repeats, the receiver is falling behind: lower the rate or the effort"
        )
        figures = {"lost_samples": lost} if lost else {}
        self._status.report("overflow", text, sample=sample, **figures)

    def _set_rate(self, rate: float) -> None:
        self._tagged_rate = rate
        if 1 / _MOST_COERCION < rate / self._radio_rate < _MOST_COERCION:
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
