"""Algorithms and channels as text, such as ``iterative:list=2x2`` and ``rayleigh:max-delay=16``.

Commands, CSV files and saved sweeps all use these names.
"""

from collections.abc import Callable, Mapping
from typing import Any

from .._algorithms import (
    Algorithm,
    Ensemble,
    Iterative,
    LayerByLayer,
    Search,
    ShiftMultiply,
    Successive,
)
from .._internal import EFFORTS
from ._channel import FADINGS, Channel

Readers = Mapping[str, Callable[[str], Any]]

_LIST: Readers = {"list": lambda text: tuple(map(int, text.split("x")))}
_SHUFFLES: Readers = {"shuffles": int}
_ALGORITHM_OPTIONS: dict[str, Readers] = {
    "layer-by-layer": _LIST,
    "shift-multiply": _SHUFFLES,
    "iterative": {**_LIST, **_SHUFFLES, "max-users": int, "iterations": int},
    "successive": {**_LIST, **_SHUFFLES, "max-users": int},
}
_CHANNEL_OPTIONS: Readers = {"paths": int, "max-delay": float, "echo-loss-db": float}
_ENSEMBLES = {"ensemble": Ensemble()} | {
    name: Ensemble(effort) for effort in EFFORTS for name in (effort, f"ensemble:{effort}")
}


def parse_algorithm(text: str, users: int) -> Algorithm:
    """Without ``max-users``, Iterative and Successive are told ``users``, as in the paper."""
    if text in _ENSEMBLES:
        return _ENSEMBLES[text]
    kind = text.partition(":")[0]
    if kind not in _ALGORITHM_OPTIONS:
        known = ", ".join([*(f"ensemble:{effort}" for effort in EFFORTS), *_ALGORITHM_OPTIONS])
        raise ValueError(f"unknown algorithm {text!r}; choose from {known}")
    options = _read_options(text, _ALGORITHM_OPTIONS[kind])
    search: Search
    if kind == "shift-multiply" or "shuffles" in options:
        if "list" in options:
            raise ValueError(f"{text!r} must have list or shuffles, not both")
        search = ShiftMultiply(options.pop("shuffles", 1))
    else:
        search = LayerByLayer(options.pop("list", ()))
    options.setdefault("max_users", max(users, 1))
    if kind == "iterative":
        return Iterative(search, **options)
    return Successive(search, **options) if kind == "successive" else search


def algorithm_name(algorithm: object) -> str:
    """The one spelling of an algorithm that is given as an object or as text."""
    told_users = isinstance(algorithm, str) and "max-users" not in algorithm.lower()
    if isinstance(algorithm, str):
        algorithm = parse_algorithm(algorithm.strip().lower(), users=1)
    if isinstance(algorithm, Ensemble):
        return f"ensemble:{algorithm.effort}"
    if isinstance(algorithm, LayerByLayer):
        return "layer-by-layer" + _search_option(algorithm)
    if isinstance(algorithm, ShiftMultiply):
        return "shift-multiply" + (_search_option(algorithm) if algorithm.shuffles > 1 else "")
    if not isinstance(algorithm, Iterative | Successive):
        raise TypeError(
            f"an algorithm must be an object such as Ensemble() or its name, not {algorithm!r}"
        )
    name = "iterative" if isinstance(algorithm, Iterative) else "successive"
    name += _search_option(algorithm.search)
    if not told_users:
        name += f":max-users={algorithm.max_users}"
    if isinstance(algorithm, Iterative) and algorithm.iterations != Iterative.iterations:
        name += f":iterations={algorithm.iterations}"
    return name


def parse_channel(text: str) -> Channel:
    fading = text.partition(":")[0]
    if fading not in FADINGS:
        raise ValueError(
            f"unknown channel {text!r}; choose from {', '.join(FADINGS)}, "
            "with options as in rayleigh:paths=3:max-delay=16"
        )
    return Channel(fading, **_read_options(text, _CHANNEL_OPTIONS))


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


def _search_option(search: Search) -> str:
    if isinstance(search, ShiftMultiply):
        return f":shuffles={search.shuffles}"
    return f":list={'x'.join(map(str, search.widths))}" if search.widths else ""


def _keyword(option: str) -> str:
    return option.replace("-", "_")


def _read_options(text: str, readers: Readers) -> dict[str, Any]:
    kind, *words = text.split(":")
    options = {}
    for word in words:
        option, _, value = word.partition("=")
        if option not in readers:
            raise ValueError(f"{kind} has no option {option!r}; it has {', '.join(readers)}")
        if _keyword(option) in options:
            raise ValueError(f"{text!r} gives {option} twice")
        try:
            options[_keyword(option)] = readers[option](value)
        except ValueError:
            example = "2x2" if option == "list" else "4"
            raise ValueError(f"cannot read {word!r}; type it like {option}={example}") from None
    return options
