"""Simulated slots as a stream."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmaccess import id_count
from rmaccess._internal import check_id_mapping, check_ids, check_int, check_m
from rmaccess.sim import Channel, make_slots
from rmaccess.sim.channels import check_channel
from rmaccess.sim.traffic import MAX_USERS, noise_power_at

from ._runtime.base import WORK_DONE, SyncBlock
from ._runtime.messages import TRUTH_TAG
from ._runtime.truth import truth_dicts

# A fixed number, so that a seed gives the same slots however the scheduler asks for them.
_SLOTS_A_DRAW = 64
_MAX_POPULATION = 1 << 20


class traffic_source(SyncBlock):
    """Puts out slots of random users, fading and noise, each with the truth in a tag ``rm_truth``.

    Args:
        m: From 4 to 11.
        users: How many users send in a slot; with ``poisson``, on average.
        snr_db: Per user and per chip. Users have a mean power of 1.
        population: The IDs that a slot's users are drawn from. None is every ID.
        fading, paths, max_delay, echo_loss_db: As in ``rmaccess.sim.Channel``.
        id_mapping: "spread" or "paper", as in the detector.
        seed: The same seed gives the same slots. None differs from run to run.
        slots: End after so many slots. None never ends.
    """

    def __init__(
        self,
        m: int = 8,
        users: int = 8,
        snr_db: float = 20.0,
        *,
        poisson: bool = False,
        population: Iterable[int] | None = None,
        fading: str = "rayleigh",
        paths: int = 1,
        max_delay: float = 0,
        echo_loss_db: float = 3.0,
        id_mapping: str = "spread",
        seed: int | None = None,
        slots: int | None = None,
    ) -> None:
        super().__init__("traffic_source", None, [(np.complex64, 1 << check_m(m))])
        self._m = m = int(m)
        self._poisson = bool(poisson)
        self._population = None if population is None else _distinct_ids(population, m)
        choices = id_count(m) if self._population is None else len(self._population)
        self._most_users = min(choices, MAX_USERS)
        self._channel = check_channel(Channel(fading, paths, max_delay, echo_loss_db), m)
        self._id_mapping = check_id_mapping(id_mapping)
        self._rng = np.random.default_rng(None if seed is None else check_int("seed", seed, 0))
        self._slots = None if slots is None else check_int("slots", slots, 0)
        self.set_users(users)
        self.set_snr_db(snr_db)
        self._drawn_with = self._users, self._snr_db
        self._drawn: NDArray[np.complex64] = np.empty(0, np.complex64)
        self._truths: list[Any] = []

    def set_users(self, users: int) -> None:
        self._users = check_int("users", users, 0, self._most_users)

    def set_snr_db(self, snr_db: float) -> None:
        noise_power_at(snr_db)
        self._snr_db = float(snr_db)

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        first = self.nitems_written(0)
        slots = output_items[0] if self._slots is None else output_items[0][: self._slots - first]
        if not len(slots):
            return WORK_DONE
        if not self._truths or self._drawn_with != (self._users, self._snr_db):
            self._draw()
        count = min(len(slots), len(self._truths))
        slots[:count] = self._drawn[:count]
        for item, truth in enumerate(self._truths[:count], first):
            self.gateway.add_item_tag(0, item, TRUTH_TAG, truth)
        self._drawn, self._truths = self._drawn[count:], self._truths[count:]
        return count

    def _draw(self) -> None:
        users, snr_db = self._drawn_with = self._users, self._snr_db
        counts = np.full(_SLOTS_A_DRAW, users)
        if self._poisson:
            counts = np.minimum(self._rng.poisson(counts), self._most_users)
        who: dict[str, Any] = {"users": counts}
        if self._population is not None:
            who = {"user_ids": [self._rng.choice(self._population, n, False) for n in counts]}
        self._drawn, truth = make_slots(
            self._m,
            _SLOTS_A_DRAW,
            snr_db=snr_db,
            channel=self._channel,
            id_mapping=self._id_mapping,
            seed=self._rng,
            **who,
        )
        self._truths = truth_dicts(truth)


def _distinct_ids(population: Iterable[int], m: int) -> NDArray[np.int64]:
    if isinstance(population, range) and population[_MAX_POPULATION:]:
        raise ValueError(f"population must have at most {_MAX_POPULATION} IDs; None is every ID")
    return np.unique(np.array(check_ids(population, m), np.int64))
