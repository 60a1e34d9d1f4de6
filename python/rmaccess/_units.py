"""Figures as people write them."""

import math
import re
from decimal import Decimal

_FREQUENCY = re.compile(
    r"(?P<number>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?)"
    r"\s*(?P<prefix>[kKMgG]?)(?i:hz|s/s|sps)?"
)
_PREFIX_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}


def hertz(value: float, unit: str = "Hz") -> str:
    """915 MHz, 48 kS/s."""
    for factor, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= factor:
            return f"{value / factor:.10g} {prefix}{unit}"
    return f"{value:.10g} {unit}"


def parse_frequency(text: str | float) -> float:
    """A frequency or rate in Hz, of either sign: ``915e6``, ``915M``, ``2.4 GHz``, ``-250k``."""
    match = _FREQUENCY.fullmatch(str(text).strip())
    if match:
        # Decimal, because 2.4 * 1e9 in floats need not be 2.4e9.
        hertz = float(Decimal(match["number"]).scaleb(_PREFIX_EXPONENTS[match["prefix"].lower()]))
        if math.isfinite(hertz):
            return hertz
    raise ValueError(f"{text!r} is not a frequency; type it as 915e6, 915M, 2.4G or 250k")
