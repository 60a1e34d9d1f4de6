"""The IDs that a receiver expects: a range, or a list."""

import functools
import hashlib
import itertools
import numbers
import os
from collections.abc import Iterable, Iterator, Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._checks import id_count, id_space
from ._native import kernel

MAX_KNOWN_IDS = 10_000_000
LARGEST_ID = (1 << 63) - 1
TOO_MANY = f"a list holds at most {MAX_KNOWN_IDS} IDs, though a range may be longer"


class Source(NamedTuple):
    """The file that a list was read from."""

    path: str
    column: str | int | None
    base: int | None
    largest_line: int  # whether that number is an ID depends on m, which may come later


class IdList:
    """Distinct IDs in ascending order, which never change."""

    def __init__(self, ids: NDArray[np.int64], source: Source | None = None) -> None:
        ordered = np.sort(ids)
        is_new = np.ones(len(ordered), bool)
        is_new[1:] = ordered[1:] != ordered[:-1]
        self._ids = ordered[is_new]
        self._ids.flags.writeable = False
        self.source = source

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, index: int) -> int:
        return int(self._ids[index])

    def __iter__(self) -> Iterator[int]:
        return map(int, self._ids)

    def __contains__(self, user_id: Any) -> bool:
        place = np.searchsorted(self._ids, user_id)
        return bool(place < len(self) and self._ids[place] == user_id)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray:
        return self._ids.astype(dtype or np.int64, copy=bool(copy))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IdList) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self)} IDs" + (f" from {self[0]} to {self[-1]}>" if self else ">")

    def __reduce__(self) -> tuple[Any, ...]:
        return IdList, (self._ids, self.source)

    @functools.cached_property
    def digest(self) -> str:
        """Saved sweeps know a list by it."""
        return hashlib.sha256(self._ids.astype("<i8").tobytes()).hexdigest()[:16]

    @functools.cached_property
    def in_kernel(self) -> kernel.IdSet:
        return kernel.IdSet(self._ids)


KnownIds = range | IdList


def check_known_ids(ids: object, m: int, id_mapping: str, name: str = "known_ids") -> KnownIds:
    """Any collection of IDs, as an ascending range or an IdList."""
    known = _ascending(ids, name)
    last = id_count(m, id_mapping=id_mapping) - 1
    if known and not 0 <= known[0] <= known[-1] <= last:
        wrong, source = known[0 if known[0] < 0 else -1], getattr(known, "source", None)
        raise ValueError(
            f"{name} must be from 0 to {last} at {id_space(m, id_mapping)}, not {wrong}"
            + (f" ({source.path}, line {source.largest_line})" if source else "")
        )
    return known


def kernel_ids(known: Any) -> kernel.IdSet | None:
    """Of what ``check_known_ids`` returned, or of None."""
    if isinstance(known, range):
        return kernel.IdSet(known.start, known.step, len(known))
    return None if known is None else known.in_kernel


def ids_at(known: KnownIds, places: NDArray[np.int64]) -> NDArray[np.int64]:
    if isinstance(known, range):
        return known.start + known.step * places
    return np.asarray(known)[places]


def _ascending(ids: object, name: str) -> KnownIds:
    if isinstance(ids, IdList):
        return ids
    if isinstance(ids, range):
        ids = ids if ids.step > 0 else ids[::-1]
        return ids if ids[1:] else range(ids[0], ids[0] + 1) if ids else range(0)
    if isinstance(ids, str | bytes | bytearray | os.PathLike) or not isinstance(ids, Iterable):
        hint = "; rmaccess.read_ids reads a file" if isinstance(ids, str | os.PathLike) else ""
        raise TypeError(f"{name} must be a range or a collection of integers, not {ids!r}{hint}")
    if not isinstance(ids, Sized):
        ids = list(itertools.islice(ids, MAX_KNOWN_IDS + 1))
    if len(ids) > MAX_KNOWN_IDS:
        raise ValueError(f"{name} is too long: {TOO_MANY}")
    return IdList(_as_array(ids, name))


def _as_array(ids: Any, name: str) -> NDArray[np.int64]:
    if isinstance(ids, np.ndarray) and ids.ndim == 1 and ids.dtype.kind in "iu":
        if ids.max(initial=0) <= LARGEST_ID:
            return ids.astype(np.int64, copy=False)
        ids = [int(ids.max())]
    for kind in set(map(type, ids)):
        if kind is bool or not issubclass(kind, numbers.Integral):
            wrong = next(each for each in ids if type(each) is kind)
            raise TypeError(f"{name} must hold integers, not {wrong!r}")
    try:
        return np.fromiter(map(int, ids), np.int64, len(ids))
    except OverflowError:
        raise ValueError(f"{name} must hold IDs, and {max(ids, key=abs)} is none") from None
