"""One point of a sweep, and the work of measuring a stretch of its slots."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import Detector, Ensemble
from ..._internal import (
    KnownIds,
    PayloadSettings,
    SearchSettings,
    algorithm_name,
    check_int,
    check_real,
    options_of,
    parse_algorithm,
)
from ..channels import channel_name, check_channel, parse_channel
from ..scoring import score
from ..settings import MAX_DB, TrafficSettings
from ..slots import Truth, make_slots, noise_power_at
from .tally import Tally

MAX_TRIALS = 10**15
MAX_SEED = 2**64 - 1
_DECLARED: dict[str, Any] = {**options_of(TrafficSettings), **options_of(SearchSettings)}
# Slots are drawn in batches of this many chips sent. Saved sweeps depend on it: a change here, or
# in how make_slots draws, needs a new format version.
_BATCH_CHIPS = 1 << 19


class NamedIds(str):
    """Known IDs as files and rows name them. A point that is to be run also needs the IDs."""

    ids: KnownIds

    @classmethod
    def of(cls, ids: KnownIds) -> "NamedIds":
        if isinstance(ids, range):
            name = cls(f"{ids[0]}:{ids[-1]}" + (f":{ids.step}" if ids.step > 1 else ""))
        else:
            name = cls(f"{len(ids)} IDs {ids.digest}")
        name.ids = ids
        return name


@dataclass(frozen=True)
class Point:
    """Everything that decides one row of results, in plain values."""

    m: int
    users: int
    snr_db: float
    channel: str
    algorithm: str
    false_alarm: float | None
    known_noise: bool
    id_mapping: str
    seed: int
    trials: int
    antennas: int = field(default=1, kw_only=True)
    payload_bytes: int = field(default=0, kw_only=True)
    payload_symbols: int | None = field(default=None, kw_only=True)  # None becomes the count
    known_ids: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.known_ids, str | None):
            raise TypeError(f"known_ids cannot be {self.known_ids!r}")
        if not isinstance(self.known_noise, bool):
            raise TypeError(f"known_noise must be True or False, not {self.known_noise!r}")
        for name in ("m", "id_mapping", "users", "false_alarm", "antennas"):
            object.__setattr__(self, name, _DECLARED[name].check(getattr(self, name), self))
        packet = PayloadSettings(self.m, **payload_options(self))
        checked = {
            "payload_bytes": packet.payload_bytes,
            "payload_symbols": packet.symbols - 1 or None,
            "snr_db": check_real("snr_db", self.snr_db, -MAX_DB, MAX_DB),
            "channel": channel_name(self.channel),
            "algorithm": algorithm_name(self.algorithm),
            "seed": check_int("seed", self.seed, 0, MAX_SEED),
            "trials": check_int("trials", self.trials, 1, MAX_TRIALS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def payload_options(point: Point) -> dict[str, Any]:
    return {"payload_bytes": point.payload_bytes, "payload_symbols": point.payload_symbols}


def known_ids_of(point: Point) -> KnownIds | None:
    return point.known_ids.ids if isinstance(point.known_ids, NamedIds) else None


def batch_slots(point: Point) -> int:
    symbols = 1 + (point.payload_symbols or 0)
    return max(1, (_BATCH_CHIPS >> point.m) // (symbols * point.antennas * max(point.users, 2)))


def detector_for(point: Point) -> Detector:
    """Raises if the algorithm or the channel does not fit this m."""
    algorithm = parse_algorithm(point.algorithm, min(point.users, 1 << point.m))
    channel = check_channel(parse_channel(point.channel), point.m)
    return Detector(
        point.m,
        algorithm,
        false_alarm=point.false_alarm,
        noise_power=noise_power_at(point.snr_db) if point.known_noise else None,
        max_delay=channel.latest_delay if isinstance(algorithm, Ensemble) else 0,
        id_mapping=point.id_mapping,
        known_ids=known_ids_of(point),
        antennas=point.antennas,
        **payload_options(point),
    )


def batch(point: Point, number: int) -> tuple[NDArray[np.complex64], Truth]:
    """The same whatever the algorithm, the number of trials and the rest of the sweep."""
    return make_slots(
        point.m,
        batch_slots(point),
        point.users,
        point.snr_db,
        population=known_ids_of(point),
        channel=parse_channel(point.channel),
        id_mapping=point.id_mapping,
        antennas=point.antennas,
        seed=np.random.SeedSequence(point.seed, spawn_key=(point.m, point.users, number)),
        **payload_options(point),
    )


def measure(point: Point, start: int, stop: int) -> Tally:
    """Makes, detects and scores the point's slots from ``start`` up to ``stop``."""
    detector, size = detector_for(point), batch_slots(point)
    tally = Tally()
    for first in range(start - start % size, stop, size):
        slots, truth = batch(point, first // size)
        wanted = slice(max(start - first, 0), stop - first)
        began = time.thread_time()
        result = detector.detect_batch(slots[wanted])
        seconds = time.thread_time() - began
        tally += Tally.of(score(result, truth._part(wanted)), result.overloaded, seconds)
    return tally
