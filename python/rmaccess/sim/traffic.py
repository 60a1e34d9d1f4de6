"""An endless stream of simulated slots, whose load and noise may change on the way."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._internal import build, check_ids, check_int, takes
from .channels import Channel
from .settings import MAX_POPULATION, TrafficSettings, check_snr_db, most_users
from .slots import Truth, make_slots

# A fixed number, so that a seed gives the same slots however many the reader wants at a time.
_SLOTS_PER_DRAW = 64


class Traffic:
    @takes(TrafficSettings)
    def __init__(self, settings: TrafficSettings) -> None:
        self._settings = settings
        self._channel = build(Channel, settings)
        self._rng = np.random.default_rng(settings.seed)
        self._most_users = most_users(settings.m, settings.id_mapping)
        self._population = None
        if settings.population is not None:
            self._population = _distinct_ids(settings.population, settings.m, settings.id_mapping)
            self._most_users = min(self._most_users, len(self._population))
        self.set_users(settings.users)
        self.set_snr_db(settings.snr_db)

    def set_users(self, users: int) -> None:
        self.users = check_int("users", users, 0, self._most_users)

    def set_snr_db(self, snr_db: float) -> None:
        self.snr_db = check_snr_db(snr_db)

    def draw(self) -> tuple[NDArray[np.complex64], Truth]:
        """The next few slots."""
        counts = np.full(_SLOTS_PER_DRAW, self.users)
        if self._settings.poisson:
            counts = np.minimum(self._rng.poisson(counts), self._most_users)
        who: dict[str, Any] = {"users": counts}
        if self._population is not None:
            who = {"user_ids": [self._rng.choice(self._population, n, False) for n in counts]}
        return make_slots(
            self._settings.m,
            _SLOTS_PER_DRAW,
            snr_db=self.snr_db,
            channel=self._channel,
            id_mapping=self._settings.id_mapping,
            antennas=self._settings.antennas,
            payload_bytes=self._settings.payload_bytes,
            payload_symbols=self._settings.payload_symbols,
            seed=self._rng,
            **who,
        )


def _distinct_ids(population: Iterable[int], m: int, id_mapping: str) -> NDArray[np.int64]:
    if isinstance(population, range) and population[MAX_POPULATION:]:
        raise ValueError(f"population must have at most {MAX_POPULATION} IDs; None is every ID")
    return np.unique(np.array(check_ids(population, m, id_mapping), np.int64))
