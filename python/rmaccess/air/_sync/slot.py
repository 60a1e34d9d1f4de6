"""What a synchroniser finds."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._internal import Measurement, Timestamp, filled, to_timestamp


@dataclass(frozen=True, eq=False)
class Slot:
    """One slot vector, ready for a Detector, and where it came from."""

    index: int  # bursts, or grid periods, since the stream began
    sample: int  # the input sample at which the burst or period begins
    chips: NDArray[np.complex64]  # with several antennas, a row for each
    rx_time: Timestamp | None  # that sample's device time, less timing_offset
    cfo_hz: float | None  # bursts only
    gap: bool  # samples were lost in it
    #: For the Detector of a Receiver; its contents may change from release to release.
    measurement: Measurement | None = field(default=None, repr=False)
    #: ``chips`` and then the payload's symbols, if there are any: what that Detector takes.
    packet: NDArray[np.complex64] = field(default=None, repr=False)  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        if self.packet is None:
            object.__setattr__(self, "packet", self.chips)


@dataclass(eq=False, slots=True)
class Reception:
    """The one shape inside: a preamble, a beacon and a packet differ in their count of symbols."""

    index: int
    sample: int
    time: Fraction  # less timing_offset
    timed: bool  # False: ``time`` counts from the stream's first sample
    cfo_hz: float | None
    gap: bool
    symbols: NDArray[np.complex64]  # antenna, symbol, chip
    measurement: Measurement

    def slot(self) -> Slot:
        rx_time = to_timestamp(self.time) if self.timed else None
        if len(self.symbols) > 1:
            chips, packet = self.symbols[:, 0], self.symbols.reshape(len(self.symbols), -1)
        else:
            chips, packet = self.symbols[0, 0], self.symbols.ravel()
        return filled(
            Slot,
            index=self.index,
            sample=self.sample,
            chips=chips,
            rx_time=rx_time,
            cfo_hz=self.cfo_hz,
            gap=self.gap,
            measurement=self.measurement,
            packet=packet,
        )
