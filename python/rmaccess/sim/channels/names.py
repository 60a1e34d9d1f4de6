"""Channels as text, such as ``rayleigh:max-delay=16``, for commands, CSV files and saved sweeps."""

from ..._internal import Reader, read_options
from .channel import FADINGS, Channel

_CHANNEL_OPTIONS = {"paths": Reader(int), "max-delay": Reader(float), "echo-loss-db": Reader(float)}


def parse_channel(text: str) -> Channel:
    fading = text.partition(":")[0]
    if fading not in FADINGS:
        raise ValueError(
            f"unknown channel {text!r}; choose from {', '.join(FADINGS)}, "
            "with options as in rayleigh:paths=3:max-delay=16"
        )
    return Channel(fading, **read_options(text, _CHANNEL_OPTIONS))


def channel_name(channel: object) -> str:
    """The one spelling of a channel that is given as an object or as text."""
    if isinstance(channel, str):
        channel = parse_channel(channel.strip().lower())
    if not isinstance(channel, Channel):
        raise TypeError(f"a channel must be a Channel(...) or its name, not {channel!r}")
    name = channel.fading
    for option in _CHANNEL_OPTIONS:
        value = getattr(channel, _keyword(option))
        if value != getattr(Channel, _keyword(option)):
            name += f":{option}={value}".removesuffix(".0")
    return name


def _keyword(option: str) -> str:
    return option.replace("-", "_")
