"""Algorithms as text, such as ``balanced`` and ``iterative:list=2x2``.

Companion, the commands, CSV files and saved sweeps all use these names.
"""

from collections.abc import Iterable

from ._algorithms import (
    Algorithm,
    Ensemble,
    Iterative,
    LayerByLayer,
    Search,
    ShiftMultiply,
    Successive,
)
from ._checks import EFFORTS, check_choice
from ._text import Reader, read_options

_KINDS: dict[str, type] = {
    "iterative": Iterative,
    "successive": Successive,
    "layer-by-layer": LayerByLayer,
    "shift-multiply": ShiftMultiply,
}

_LIST = {"list": Reader(lambda text: tuple(map(int, text.split("x"))), "2x2")}
_SHUFFLES = {"shuffles": Reader(int)}
_REPEATED = {**_LIST, **_SHUFFLES, "max-users": Reader(int)}
_OPTIONS: dict[type, dict[str, Reader]] = {
    Iterative: {**_REPEATED, "iterations": Reader(int)},
    Successive: _REPEATED,
    LayerByLayer: _LIST,
    ShiftMultiply: _SHUFFLES,
}
_ENSEMBLES = {"ensemble": Ensemble()} | {
    name: Ensemble(effort) for effort in EFFORTS for name in (effort, f"ensemble:{effort}")
}


def named_algorithm(
    name: str,
    widths: Iterable[int] = (),
    max_users: int = Iterative.max_users,
    iterations: int = Iterative.iterations,
    shuffles: int = ShiftMultiply.shuffles,
) -> Algorithm:
    """For Companion, where the name may be a variable. Unused settings are ignored."""
    if check_choice("the algorithm", name, (*EFFORTS, *_KINDS)) in EFFORTS:
        return Ensemble(name)
    kind = _KINDS[name]
    search = ShiftMultiply(shuffles) if kind is ShiftMultiply else LayerByLayer(tuple(widths))
    return _around(search, kind, max_users, iterations)


def parse_algorithm(text: str, users: int) -> Algorithm:
    """Without ``max-users``, Iterative and Successive are told ``users``, as in the paper."""
    if text in _ENSEMBLES:
        return _ENSEMBLES[text]
    kind = _KINDS.get(text.partition(":")[0])
    if kind is None:
        known = ", ".join([*(f"ensemble:{effort}" for effort in EFFORTS), *_KINDS])
        raise ValueError(f"unknown algorithm {text!r}; choose from {known}")
    options = read_options(text, _OPTIONS[kind])
    search: Search
    if kind is ShiftMultiply or "shuffles" in options:
        if "list" in options:
            raise ValueError(f"{text!r} must have list or shuffles, not both")
        search = ShiftMultiply(options.get("shuffles", ShiftMultiply.shuffles))
    else:
        search = LayerByLayer(options.get("list", ()))
    max_users = options.get("max_users", max(users, 1))
    return _around(search, kind, max_users, options.get("iterations", Iterative.iterations))


def algorithm_name(algorithm: object) -> str:
    """The one spelling of an algorithm that is given as an object or as text."""
    told_users = isinstance(algorithm, str) and "max-users" not in algorithm.lower()
    if isinstance(algorithm, str):
        algorithm = parse_algorithm(algorithm.strip().lower(), users=1)
    if not isinstance(algorithm, Algorithm):
        raise TypeError(
            f"an algorithm must be an object such as Ensemble() or its name, not {algorithm!r}"
        )
    if isinstance(algorithm, Ensemble):
        return f"ensemble:{algorithm.effort}"
    name = next(name for name, kind in _KINDS.items() if isinstance(algorithm, kind))
    if isinstance(algorithm, Search):
        return name if algorithm == ShiftMultiply() else name + _search_option(algorithm)
    name += _search_option(algorithm.search)
    if not told_users:
        name += f":max-users={algorithm.max_users}"
    if isinstance(algorithm, Iterative) and algorithm.iterations != Iterative.iterations:
        name += f":iterations={algorithm.iterations}"
    return name


def _around(search: Search, kind: type, max_users: int, iterations: int) -> Algorithm:
    if kind is Iterative:
        return Iterative(search, max_users, iterations)
    return Successive(search, max_users) if kind is Successive else search


def _search_option(search: Search) -> str:
    if isinstance(search, ShiftMultiply):
        return f":shuffles={search.shuffles}"
    return f":list={'x'.join(map(str, search.widths))}" if search.widths else ""
