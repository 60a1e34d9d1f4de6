"""An open radio, and the checks that both kinds of driver need.

Drivers clip a value that is out of range, or skip it, and carry on. We refuse it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rmaccess._internal import hertz

from .request import RadioRequest

# Radios report their rate with rounding errors far below this share.
_SAME_RATE = 1e-6

#: Takes a line for the user.
Warn = Callable[[str], None]


@dataclass(frozen=True)
class Radio:
    block: Any  # GNU Radio's source or sink
    request: RadioRequest
    # These are as the radio reports them back.
    sample_rate: float
    tuning: float
    gains: dict[str, float]  # in dB, by stage
    #: Whether its tags ``rx_time`` can be believed.
    keeps_time: bool = True

    @property
    def stream_settings(self) -> dict[str, Any]:
        """The arguments of transmitter and receiver that suit this radio."""
        return self.request.stream_settings | {"radio_rate": self.sample_rate}

    def __str__(self) -> str:
        offset = self.request.digital_lo_offset or self.request.lo_offset
        centre = self.request.centre_at(self.tuning)
        gains = (f"{name} {gain:g} dB".strip() for name, gain in self.gains.items())
        parts = [
            f"{self.request.kind} at {hertz(round(centre, -1))}",
            hertz(self.sample_rate, "S/s"),
            *([f"LO offset {hertz(offset)}"] if offset else []),
            *([f"{self.request.antennas} antennas"] if self.request.antennas > 1 else []),
            "gain " + " + ".join(gains),
        ]
        return ", ".join(parts)


@contextmanager
def driver_errors(doing: str, advice: str = "") -> Iterator[None]:
    """UHD and SoapySDR raise RuntimeError for what the user can mend."""
    try:
        yield
    except RuntimeError as error:
        raise OSError(f"cannot {doing}: {str(error).strip()}{advice and '; '}{advice}") from None


def check_offered(option: str, value: str, offered: Sequence[str]) -> str:
    """``value`` as the radio spells it."""
    for name in offered:
        if name.lower() == value.lower():
            return name
    choices = f"it has {', '.join(offered)}" if offered else "it has no such setting"
    raise ValueError(f"this radio has no {option} {value!r}; {choices}")


def check_gain(stage: str, gain: float, low: float, high: float) -> float:
    if not low <= gain <= high:
        name = f"--gain {stage}".strip()
        raise ValueError(f"{name} must be from {low:g} to {high:g} dB on this radio, not {gain:g}")
    return gain


def check_frequency(frequency: float, ranges: Sequence[tuple[float, float]]) -> None:
    if ranges and not any(low <= frequency <= high for low, high in ranges):
        allowed = " or ".join(f"{hertz(low)} to {hertz(high)}" for low, high in ranges)
        raise ValueError(f"this radio cannot tune to {hertz(frequency)}; --freq can be {allowed}")


def check_tuned(request: RadioRequest, reported: float) -> float:
    """A driver clips what its oscillator and its digital mixer cannot reach, and says nothing."""
    if reported and abs(reported - request.tuning) > request.rate / 1000:
        raise ValueError(
            f"the radio tuned to {reported:.10g} Hz instead of {request.tuning:.10g}; "
            "change --freq, or lower --lo-offset"
        )
    return reported or request.tuning


def real_rate(wanted: float, reported: float, warn: Warn) -> float:
    """The rate to resample to. A driver that does not keep the rate reports 0."""
    if reported <= 0 or math.isclose(reported, wanted, rel_tol=_SAME_RATE):
        return wanted
    warn(f"the radio runs at {hertz(reported, 'S/s')}, not {hertz(wanted, 'S/s')}; resampling")
    return reported
