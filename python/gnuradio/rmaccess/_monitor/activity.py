"""What the monitor remembers of the detector's messages, in bounded memory."""

import cmath
import itertools
import math
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pmt

from rmaccess._internal import MAX_ANTENNAS, printable

from .._runtime import messages
from .._runtime.messages import entry

MAX_USERS = 256
# Long enough for the eye to catch a single overloaded slot.
_OVERLOAD_HOLD_S = 0.7


@dataclass(frozen=True)
class SeenUser:
    id: int
    slot: int
    snr_db: float
    delays: list[float]  # chips, strongest path first
    taps: list[complex]  # antenna after antenna
    age_s: float
    newest: bool  # it was in the last slot that had any user
    payload: str | None = None  # safe to show
    antennas: int = 1

    @property
    def delay(self) -> float:
        return self.delays[0] if self.delays else math.nan

    @property
    def taps_by_antenna(self) -> list[list[complex]]:
        paths = len(self.taps) // self.antennas
        return [self.taps[row * paths : (row + 1) * paths] for row in range(self.antennas)]

    @property
    def paths_by_antenna(self) -> list[list[tuple[float, complex]]]:
        """The delay and tap of each path whose tap is finite. A missing delay is NaN."""
        delays = self.delays + [math.nan] * len(self.taps)
        return [
            [(delay, tap) for delay, tap in zip(delays, taps, strict=False) if cmath.isfinite(tap)]
            for taps in self.taps_by_antenna
        ]


@dataclass(frozen=True)
class Snapshot:
    users: list[SeenUser]  # newest slot first, and by ID within a slot
    users_per_slot: list[int]  # oldest first
    slots: int
    broken_slots: int
    noise_power: float | None
    overloaded: bool
    score: dict[str, float] | None


class Activity:
    """The ``add_`` methods run for every message and do little; ``snapshot`` does the reading."""

    def __init__(
        self, history: int, hold_s: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._hold_s = hold_s
        self._clock = clock
        self._lock = threading.Lock()
        self._users: OrderedDict[int, tuple[float, Any]] = OrderedDict()
        self._users_per_slot: deque[int] = deque(maxlen=history)
        self._slots = 0
        self._broken_slots = 0
        self._noise_power: float | None = None
        self._overloaded_at = -float("inf")
        self._score: dict[str, float] | None = None

    def add_user(self, pdu: Any) -> None:
        if not (pmt.is_pdu(pdu) and pmt.is_c32vector(pmt.cdr(pdu))):
            raise TypeError("it is not a PDU of taps")
        user_id = pmt.to_uint64(entry(pmt.car(pdu), messages.USER_ID))
        with self._lock:
            self._users[user_id] = self._clock(), pdu
            self._users.move_to_end(user_id)
            if len(self._users) > MAX_USERS:
                self._users.popitem(last=False)

    def add_slot(self, slot: Any) -> None:
        users = pmt.length(entry(slot, messages.USER_IDS))
        noise_power = pmt.to_double(entry(slot, messages.NOISE_POWER))
        invalid = _flag(slot, messages.INVALID)
        with self._lock:
            self._slots += 1
            self._broken_slots += invalid or _flag(slot, messages.GAP)
            self._users_per_slot.append(users)
            if not invalid:
                self._noise_power = noise_power
            if _flag(slot, messages.OVERLOADED):
                self._overloaded_at = self._clock()

    def add_score(self, score: Any) -> None:
        keys = ["found_share", "false_per_slot", "tap_error_db"]
        if pmt.dict_has_key(score, pmt.intern("delivered_share")):
            keys.append("delivered_share")
        self._score = {key: pmt.to_double(entry(score, pmt.intern(key))) for key in keys}

    def snapshot(self) -> Snapshot:
        with self._lock:
            now = self._clock()
            latest_first = list(reversed(self._users.values()))
            users_per_slot, slots = list(self._users_per_slot), self._slots
        ages = [(now - seen, pdu) for seen, pdu in latest_first if now - seen <= self._hold_s]
        return Snapshot(
            users=_seen_users(ages),
            users_per_slot=users_per_slot,
            slots=slots,
            broken_slots=self._broken_slots,
            noise_power=self._noise_power,
            overloaded=now - self._overloaded_at <= _OVERLOAD_HOLD_S,
            score=self._score,
        )


def _flag(slot: Any, key: Any) -> bool:
    return pmt.is_true(pmt.dict_ref(slot, key, pmt.PMT_F))


def _number(metadata: Any, key: Any) -> float:
    value = pmt.dict_ref(metadata, key, pmt.PMT_NIL)
    return pmt.to_double(value) if pmt.is_real(value) else float("nan")


def _slot_number(aged: tuple[float, Any]) -> int:
    slot = pmt.dict_ref(pmt.car(aged[1]), messages.SLOT, pmt.PMT_NIL)
    return pmt.to_uint64(slot) if pmt.is_uint64(slot) else 0


def _seen_users(latest_first: list[tuple[float, Any]]) -> list[SeenUser]:
    users: list[SeenUser] = []
    for slot, group in itertools.groupby(latest_first, _slot_number):
        in_slot = [_seen_user(pdu, slot, age_s, newest=not users) for age_s, pdu in group]
        users += sorted(in_slot, key=lambda user: user.id)
    return users


def _seen_user(pdu: Any, slot: int, age_s: float, *, newest: bool) -> SeenUser:
    metadata = pmt.car(pdu)
    delays = pmt.dict_ref(metadata, messages.DELAYS, pmt.PMT_NIL)
    payload = messages.payload_in(metadata)
    return SeenUser(
        id=pmt.to_uint64(entry(metadata, messages.USER_ID)),
        slot=slot,
        snr_db=_number(metadata, messages.SNR_DB),
        delays=pmt.f32vector_elements(delays) if pmt.is_f32vector(delays) else [],
        taps=pmt.c32vector_elements(pmt.cdr(pdu)),
        age_s=age_s,
        newest=newest,
        antennas=min(messages.antennas_in(metadata), MAX_ANTENNAS),
        payload=None if payload is None else printable(payload),
    )
