"""Checks and defaults of the settings that transmitter and receiver share."""

from fractions import Fraction

from .._internal import check_choice, check_real

SYNC_MODES = ("burst", "grid")
DEFAULT_RATE_HZ = 1e6
DEFAULT_MAX_CFO_HZ = 40e3
MAX_RATE_HZ = 1e10
#: The signal fills half of the rate; below this share there is no room for a filter's edge.
WHOLE_SIGNAL_SHARE = 0.6
# A receiver takes narrower recordings too, and makes what it can of them.
_LEAST_SHARE = 1 / 64
_MAX_RADIO_RATE_RATIO = 4096


def check_sync(sync: object) -> str:
    return check_choice("sync", sync, SYNC_MODES)


def check_rates(
    rate: object, radio_rate: object, lo_offset: object, *, least_share: float = _LEAST_SHARE
) -> tuple[float, float, float]:
    """``rate``, ``radio_rate`` (``rate`` if None) and ``lo_offset``, all in Hz."""
    rate = check_real("rate in samples a second", rate, 1, MAX_RATE_HZ)
    radio_rate = check_real(
        f"radio_rate at a rate of {rate:g}",
        rate if radio_rate is None else radio_rate,
        least_share * rate,
        _MAX_RADIO_RATE_RATIO * rate,
    )
    room = max(radio_rate / 2 - rate / 4, 0)
    lo_offset = check_real(
        f"lo_offset in Hz at a radio_rate of {radio_rate:g}", lo_offset, -room, room
    )
    return rate, radio_rate, lo_offset


def check_max_cfo(max_cfo: object, rate: float) -> float:
    """At a quarter of the rate the signal's edge reaches the edge of the sampled band."""
    if max_cfo is None:
        return min(DEFAULT_MAX_CFO_HZ, rate / 4)
    return check_real(f"max_cfo in Hz at a rate of {rate:g}", max_cfo, 0, rate / 4)


def check_max_delay(max_delay: object, m: int) -> float:
    """N/16 chips by default. The prefix, N/8 chips, is the limit."""
    if max_delay is None:
        return (1 << m) / 16
    return check_real(f"max_delay in chips at m = {m}", max_delay, 0, (1 << m) / 8)


def check_timing_offset(timing_offset: object, rate: float) -> Fraction:
    """Up to a second either way, as the grid then repeats."""
    return Fraction(check_real("timing_offset in samples", timing_offset, -rate, rate))
