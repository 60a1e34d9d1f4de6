"""From the bursts that ``calibrate`` heard to a timing offset and a frequency error."""

from fractions import Fraction
from typing import Any

import numpy as np
from gnuradio.rmaccess.radio.request import RadioRequest

from ..._internal import Grid, Timestamp, to_seconds
from ...air import Waveform
from ..output.messages import warn

# Radios on one clock keep their delay to a small part of a sample.
_STEADY_SAMPLES = 2


def measure(
    slots: list[dict[str, Any]], request: RadioRequest, m: int, *, timing: bool, frequency: bool
) -> dict[str, Any]:
    """What cannot be measured in this set-up is None."""
    result: dict[str, Any] = {"bursts": len(slots)}
    result |= dict.fromkeys(("timing_offset", "timing_spread", "cfo_hz", "cfo_spread_hz", "ppm"))
    if timing:
        grid = Grid(Waveform(m).period, request.rate, restarts=True)
        delays = [_delay(slot["rx_time"], grid) * request.rate for slot in slots]
        result["timing_offset"], result["timing_spread"] = _centre_and_spread(delays)
        if result["timing_spread"] > _STEADY_SAMPLES:
            warn("the delay is not steady: do the radios share both the PPS and the reference?")
    if frequency:
        cfo, spread = _centre_and_spread([slot["cfo_hz"] for slot in slots])
        # An oscillator that runs fast tunes high, so that the signal appears low.
        ppm = request.ppm - 1e6 * cfo / max(request.tuning, request.rate)
        result |= {"cfo_hz": cfo, "cfo_spread_hz": spread, "ppm": round(ppm, 2) + 0}
    return result


def _delay(rx_time: Timestamp, grid: Grid) -> float:
    """Seconds since the grid time at which a timed burst left: -1/4 to 3/4 of a period."""
    arrival = to_seconds(rx_time)
    return float(arrival - grid.time_of(grid.first_from(arrival - grid.period_s * Fraction(3, 4))))


def _centre_and_spread(values: list[float]) -> tuple[float, float]:
    """The median, and the width of the middle half, which a stray burst does not move."""
    low, centre, high = np.percentile(values, [25, 50, 75]).tolist()
    return round(centre, 3), round(high - low, 3)
