"""From a radio's samples to users."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext

import numpy as np
from numpy.typing import ArrayLike

from .. import Detector, SlotResult
from .._internal import Pacer, Timestamp, build, detect_measured, takes
from ._sync.burst import BurstSync
from ._sync.grid import GridSync
from ._sync.slot import Reception, Slot
from ._sync.synchroniser import Synchroniser
from .settings import ReceiverSettings


class Receiver:
    """A synchroniser and a Detector: samples in, (Slot, SlotResult) pairs out."""

    @takes(ReceiverSettings)
    def __init__(self, settings: ReceiverSettings) -> None:
        self._synchroniser: BurstSync | GridSync = (
            build(BurstSync, settings) if settings.sync == "burst" else build(GridSync, settings)
        )
        self._detector = build(Detector, settings)
        self._pacer = Pacer(settings.chips) if settings.keep_up else None

    @property
    def synchroniser(self) -> BurstSync | GridSync:
        return self._synchroniser

    def set_known_ids(self, known_ids: Iterable[int] | None) -> None:
        """For the slots that are completed from now on. None is any ID."""
        self._detector.set_known_ids(known_ids)

    def push(
        self, samples: ArrayLike, *, time: Timestamp | float | None = None, gap: bool = False
    ) -> list[tuple[Slot, SlotResult]]:
        """The slots that these samples complete, each with its users.

        With several antennas they have a row for each. ``time`` is the device time of the first
        sample. ``gap`` says that an unknown number of samples was lost before it.
        """
        with paced(self._pacer, self._synchroniser, samples):
            received = self._synchroniser._receive(samples, time=time, gap=gap)
            return detect(self._detector, received, self._pacer)

    def flush(self) -> list[tuple[Slot, SlotResult]]:
        """Ends the stream, and returns any slot that lacked only some of its guard."""
        return detect(self._detector, self._synchroniser._receive_last())


def paced(
    pacer: Pacer | None, synchroniser: Synchroniser, samples: ArrayLike
) -> AbstractContextManager[None]:
    if pacer is None:
        return nullcontext()
    return pacer.working_on(np.atleast_1d(samples).shape[-1] / synchroniser._radio_rate)


def detect(
    detector: Detector, received: list[Reception], pacer: Pacer | None = None
) -> list[tuple[Slot, SlotResult]]:
    if not received:
        return []
    slots = [found.slot() for found in received]
    chips = np.array([slot.packet for slot in slots])
    results = detect_measured(detector, chips, [found.measurement for found in received], pacer)
    return list(zip(slots, results, strict=True))
