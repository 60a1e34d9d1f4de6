"""What a Detector returns."""

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Record = TypeVar("Record")

_SLOTS_AT_ONCE = 256


def filled(frozen: type[Record], **fields: Any) -> Record:
    """A frozen dataclass, given all its fields, in a third of the time of its own constructor."""
    record = object.__new__(frozen)
    object.__setattr__(record, "__dict__", fields)
    return record


@dataclass(frozen=True, eq=False)
class User:
    """One detected user. ``taps`` and ``delays`` have one entry per path, strongest first.

    With several antennas, ``taps`` has a row for each, and powers are the mean over them.
    """

    id: int
    taps: NDArray[np.complex64]
    delays: NDArray[np.float32]  # chips
    snr_db: float  # received power over noise power, per chip
    margin_db: float  # how far above the detection threshold
    power_db: float = math.nan  # over a tap of 1; from a Receiver, over full scale
    cfo_hz: float | None = None  # its own frequency offset, from a Receiver
    payload: bytes | None = None  # None if there is none, or its check failed

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, User)
            and (self.id, self.snr_db, self.margin_db) == (other.id, other.snr_db, other.margin_db)
            and (self.cfo_hz, self.payload) == (other.cfo_hz, other.payload)
            and np.array_equal(self.taps, other.taps)
            and np.array_equal(self.delays, other.delays)
        )


@dataclass(frozen=True)
class SlotResult:
    """The users of one slot, strongest first."""

    users: list[User]
    noise_power: float  # N0, as given or as estimated; 0 where an invalid slot allows no estimate
    overloaded: bool  # the slot holds more than the detector could explain
    invalid: bool  # the slot held NaN or Inf
    hurried: bool = False  # its search was cut short by ``keep_up``


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult(Sequence[SlotResult]):
    """The results of many slots. Indexing makes a SlotResult; the flat arrays cost nothing.

    Slot i owns users ``user_offsets[i]:user_offsets[i + 1]``, and user u owns paths
    ``path_offsets[u]:path_offsets[u + 1]``.
    """

    noise_power: NDArray[np.float64]
    overloaded: NDArray[np.bool_]
    invalid: NDArray[np.bool_]
    user_offsets: NDArray[np.int64]

    user_ids: NDArray[np.int64]
    snr_db: NDArray[np.float32]
    margin_db: NDArray[np.float32]
    path_offsets: NDArray[np.int64]

    taps: NDArray[np.complex64]  # with several antennas, a row for each
    delays: NDArray[np.float32]

    # Also one entry per user. NaN where not measured.
    power_db: NDArray[np.float32] = None  # type: ignore[assignment]
    cfo_hz: NDArray[np.floating] = None  # type: ignore[assignment]
    #: One entry per user, as in User; or None from a Detector without ``payload_bytes``.
    payloads: list[bytes | None] | None = None
    #: One entry per slot, as in SlotResult.
    hurried: NDArray[np.bool_] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for name in ("power_db", "cfo_hz"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.full(len(self.user_ids), np.nan, np.float32))
        if self.hurried is None:
            object.__setattr__(self, "hurried", np.zeros(len(self), bool))

    def __len__(self) -> int:
        return len(self.invalid)

    @overload
    def __getitem__(self, index: int) -> SlotResult: ...
    @overload
    def __getitem__(self, index: slice) -> list[SlotResult]: ...
    def __getitem__(self, index: int | slice) -> SlotResult | list[SlotResult]:
        if isinstance(index, slice):
            return [self[slot] for slot in range(len(self))[index]]
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no slot {index} in a batch of {len(self)}")
        slot = index % len(self)
        return self._slots(slot, slot + 1)[0]

    def __iter__(self) -> Iterator[SlotResult]:
        for first in range(0, len(self), _SLOTS_AT_ONCE):
            yield from self._slots(first, first + _SLOTS_AT_ONCE)

    def __repr__(self) -> str:
        return f"<BatchResult: {len(self.user_ids)} users in {len(self)} slots>"

    def _slots(self, first: int, end: int) -> list[SlotResult]:
        offsets = self.user_offsets[first : end + 1].tolist()
        users = self._users(offsets[0], offsets[-1])
        columns = self.noise_power, self.overloaded, self.invalid, self.hurried
        return [
            filled(
                SlotResult,
                users=users[start - offsets[0] : stop - offsets[0]],
                noise_power=noise_power,
                overloaded=overloaded,
                invalid=invalid,
                hurried=hurried,
            )
            for start, stop, noise_power, overloaded, invalid, hurried in zip(
                offsets, offsets[1:], *(each[first:end].tolist() for each in columns), strict=False
            )
        ]

    def _users(self, first: int, end: int) -> list[User]:
        offsets = self.path_offsets[first : end + 1].tolist()
        payloads = self.payloads[first:end] if self.payloads else (end - first) * [None]
        columns = self.user_ids, self.snr_db, self.margin_db, self.power_db, self.cfo_hz
        # Copies, so that keeping one user does not keep the whole batch.
        return [
            filled(
                User,
                id=user_id,
                taps=self.taps[..., start:stop].copy(),
                delays=self.delays[start:stop].copy(),
                snr_db=snr_db,
                margin_db=margin_db,
                power_db=power_db,
                cfo_hz=None if math.isnan(cfo_hz) else cfo_hz,
                payload=payload,
            )
            for start, stop, payload, user_id, snr_db, margin_db, power_db, cfo_hz in zip(
                offsets,
                offsets[1:],
                payloads,
                *(each[first:end].tolist() for each in columns),
                strict=False,
            )
        ]


def without_strangers(found: dict[str, Any]) -> dict[str, Any]:
    """The kernel's results, less the users that it fitted only to cancel them."""
    known = ~found.pop("strangers")
    if known.all():
        return found
    paths = np.diff(found["path_offsets"])
    known_paths = np.repeat(known, paths)
    found["user_offsets"] = np.r_[0, np.cumsum(known)][found["user_offsets"]]
    found["path_offsets"] = np.r_[0, np.cumsum(paths[known])]
    for name in ("user_ids", "snr_db", "margin_db", "power_db", "cfo_hz"):
        found[name] = found[name][known]
    for name in ("taps", "delays"):
        found[name] = found[name].reshape(len(known_paths), -1)[known_paths].ravel()
    if "payloads" in found:
        found["payloads"] = list(itertools.compress(found["payloads"], known))
    return found
