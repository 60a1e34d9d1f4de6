"""Channels as text, such as ``rayleigh:max-delay=16`` and ``etu:rate=1M:doppler-hz=300``.

Commands, CSV files and saved sweeps all use these names.
"""

from decimal import Decimal

from ..._internal import Reader, parse_frequency, read_options
from .channel import FADINGS, Channel
from .profiles import PROFILES


def _frequency(text: str) -> float:
    return parse_frequency(text.upper())  # names know no case, so m is mega


_KINDS = (*FADINGS, *map(str.lower, PROFILES))
_OPTIONS = {
    "rate": Reader(_frequency, "1M"),
    "paths": Reader(int),
    "max-delay": Reader(float),
    "echo-loss-db": Reader(float),
    "doppler-hz": Reader(_frequency, "70"),
}


def parse_channel(text: str) -> Channel:
    text = text.strip().lower()
    kind = text.partition(":")[0]
    if kind not in _KINDS:
        raise ValueError(
            f"unknown channel {text!r}; choose from {', '.join(_KINDS)}, "
            "with options as in rayleigh:paths=3:max-delay=16 or etu:rate=1M:doppler-hz=70"
        )
    options = read_options(text, _OPTIONS)
    return Channel(kind, **options) if kind in FADINGS else Channel(profile=kind, **options)


def channel_name(channel: object) -> str:
    """The one spelling of a channel that is given as an object or as text."""
    if isinstance(channel, str):
        channel = parse_channel(channel)
    if not isinstance(channel, Channel):
        raise TypeError(f"a channel must be a Channel(...) or its name, not {channel!r}")
    name = (channel.profile or channel.fading).lower()
    # Wherever the rate matters it is spelt out, even if it is the default.
    if channel.profile or channel.doppler_hz or channel.rate != Channel.rate:
        name += f":rate={_with_prefix(channel.rate)}"
    for option in _OPTIONS:
        keyword = option.replace("-", "_")
        if option != "rate" and (value := getattr(channel, keyword)) != getattr(Channel, keyword):
            name += f":{option}={value}".removesuffix(".0")
    return name


def _with_prefix(rate: float) -> str:
    """Every digit is kept, so that the name gives the same rate back."""
    exponent, prefix = (6, "M") if rate >= 1e6 else (3, "k") if rate >= 1e3 else (0, "")
    return f"{Decimal(repr(rate)).scaleb(-exponent).normalize():f}{prefix}"
