"""From a radio's samples to users."""

import numpy as np
from numpy.typing import ArrayLike

from .. import Detector, SlotResult
from .._internal import Timestamp, build, takes
from ._sync.burst import BurstSync
from ._sync.grid import GridSync
from ._sync.slot import Slot
from .settings import ReceiverSettings


class Receiver:
    """A synchroniser and a Detector: samples in, (Slot, SlotResult) pairs out."""

    @takes(ReceiverSettings)
    def __init__(self, settings: ReceiverSettings) -> None:
        self._synchroniser: BurstSync | GridSync = (
            build(BurstSync, settings) if settings.sync == "burst" else build(GridSync, settings)
        )
        self._detector = build(Detector, settings)

    @property
    def synchroniser(self) -> BurstSync | GridSync:
        return self._synchroniser

    def push(
        self, samples: ArrayLike, *, time: Timestamp | float | None = None, gap: bool = False
    ) -> list[tuple[Slot, SlotResult]]:
        """The slots that these samples complete, each with its users.

        ``time`` is the device time of ``samples[0]``. ``gap`` says that an unknown number of
        samples was lost before them.
        """
        return self._detect(self._synchroniser.push(samples, time=time, gap=gap))

    def flush(self) -> list[tuple[Slot, SlotResult]]:
        """Ends the stream, and returns any slot that lacked only some of its guard."""
        return self._detect(self._synchroniser.flush())

    def _detect(self, slots: list[Slot]) -> list[tuple[Slot, SlotResult]]:
        if not slots:
            return []
        results = self._detector.detect_batch(np.stack([slot.chips for slot in slots]))
        return list(zip(slots, results, strict=True))
