"""From a radio's samples to users."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._algorithms import Algorithm, Ensemble
from .._detector import Detector
from .._internal import Timestamp
from .._results import SlotResult
from ._sync.burst import BurstSync
from ._sync.grid import GridSync
from ._sync.synchroniser import Slot
from .settings import DEFAULT_RATE_HZ, check_sync

DEFAULT_ALGORITHM = Ensemble("balanced")


def make_synchroniser(
    m: int, sync: str, *, max_cfo: float | None, **options: Any
) -> BurstSync | GridSync:
    if check_sync(sync) == "burst":
        return BurstSync(m, max_cfo=max_cfo, **options)
    return GridSync(m, **options)


def max_delay_for(algorithm: Algorithm, max_delay: float | None) -> float | None:
    """The paper's algorithms know no delays, so with them the default is 0."""
    return 0 if max_delay is None and not isinstance(algorithm, Ensemble) else max_delay


class Receiver:
    """A synchroniser and a Detector: samples in, (Slot, SlotResult) pairs out.

    ``sync`` is "burst" or "grid". The other arguments are those of BurstSync or GridSync, and
    of Detector. ``max_cfo`` applies to bursts only.
    """

    def __init__(
        self,
        m: int = 8,
        algorithm: Algorithm = DEFAULT_ALGORITHM,
        *,
        rate: float = DEFAULT_RATE_HZ,
        sync: str = "burst",
        cell_id: int = 0,
        radio_rate: float | None = None,
        lo_offset: float = 0,
        max_cfo: float | None = None,
        max_delay: float | None = None,
        timing_offset: float = 0,
        false_alarm: float | None = 1e-3,
        noise_power: float | None = None,
        id_mapping: str = "spread",
        threads: int = 1,
    ) -> None:
        self._synchroniser = make_synchroniser(
            m,
            sync,
            rate=rate,
            cell_id=cell_id,
            radio_rate=radio_rate,
            lo_offset=lo_offset,
            max_cfo=max_cfo,
            max_delay=max_delay_for(algorithm, max_delay),
            timing_offset=timing_offset,
        )
        self._detector = Detector(
            m,
            algorithm,
            false_alarm=false_alarm,
            noise_power=noise_power,
            max_delay=self._synchroniser.max_delay,
            id_mapping=id_mapping,
            threads=threads,
        )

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
