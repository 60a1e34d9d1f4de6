"""Simulated slots as a stream."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from rmaccess._internal import Option, build, takes
from rmaccess.sim.settings import TrafficSettings
from rmaccess.sim.traffic import Traffic

from ._runtime.base import WORK_DONE, SyncBlock
from ._runtime.messages import TRUTH_TAG
from ._runtime.truth import truth_dicts


@dataclass(frozen=True, kw_only=True)
class _BlockSettings(TrafficSettings):
    slots: Annotated[int | None, Option("End after so many.", low=0, automatic_help="endless")] = (
        None
    )


class traffic_source(SyncBlock):
    """Puts out slots of random users, fading and noise, each with the truth in a tag ``rm_truth``.

    The channel's options are those of ``rmaccess.sim.Channel``. There is an output for each of the
    ``antennas``, and the first has the tags. With ``payload_bytes`` a vector is a whole packet, in
    which each user sends so many random bytes.
    """

    @takes(_BlockSettings)
    def __init__(self, settings: _BlockSettings) -> None:
        super().__init__(
            "traffic_source", None, settings.antennas * [(np.complex64, settings.packet_chips)]
        )
        self._traffic = build(Traffic, settings)
        self._slots = settings.slots
        self._drawn_with = settings.users, settings.snr_db
        self._drawn: NDArray[np.complex64] = np.empty(0, np.complex64)
        self._truths: list[Any] = []

    def set_users(self, users: int) -> None:
        self._traffic.set_users(users)

    def set_snr_db(self, snr_db: float) -> None:
        self._traffic.set_snr_db(snr_db)

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        first = self.nitems_written(0)
        slots = output_items[0] if self._slots is None else output_items[0][: self._slots - first]
        if not len(slots):
            return WORK_DONE
        wanted = self._traffic.users, self._traffic.snr_db
        if not self._truths or self._drawn_with != wanted:
            self._drawn, truth = self._traffic.draw()
            self._drawn_with, self._truths = wanted, truth_dicts(truth)
        count = min(len(slots), len(self._truths))
        rows = self._drawn[:count].reshape(count, len(output_items), -1)
        for antenna, output in enumerate(output_items):
            output[:count] = rows[:, antenna]
        for item, truth in enumerate(self._truths[:count], first):
            self.add_item_tag(0, item, TRUTH_TAG, truth)
        self._drawn, self._truths = self._drawn[count:], self._truths[count:]
        return count
