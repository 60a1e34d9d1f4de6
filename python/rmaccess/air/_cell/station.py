"""What access point and device share: a radio's samples in, timed bursts out."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._internal import Timestamp, check_samples, to_timestamp
from .._sync.slot import Reception
from .._sync.synchroniser import Synchroniser
from .._waveform.waveform import Waveform
from ..settings import BURST_TAIL_SAMPLES, StationSettings
from .delay_meter import DelayMeter
from .frame import FRAME_PERIODS, frames_in, period_s

Report = TypeVar("Report")


class TimedBurst(NamedTuple):
    time: Timestamp  # the device time of the first sample
    samples: NDArray[np.complex64]


class Station(ABC, Generic[Report]):
    """Its only clock is the time of the samples that it has been given."""

    #: After so many of its bursts have gone unheard, it takes it that the radio is deaf to them.
    _bursts_to_hear_itself: ClassVar[int]
    #: Another access point with our cell_id sends the same sync word; a device's ID is its own.
    _sends_its_own_sequence: ClassVar[bool]

    def __init__(self, synchroniser: Synchroniser, settings: StationSettings) -> None:
        self._synchroniser = synchroniser
        self._rate = Fraction(settings.rate)
        self._period_s = period_s(settings.m, settings.rate)
        self._frame_s = FRAME_PERIODS * self._period_s
        #: How many frames before its own a burst is decided on.
        self._ahead = frames_in(settings.lead, self._frame_s) + 1
        self._bursts: list[TimedBurst] = []
        self._delay_meter = DelayMeter(
            self._rate,
            round(self._period_s * self._rate),
            self.antennas,
            unique=self._sends_its_own_sequence,
        )
        self._is_automatic = settings.timing_offset is None

    @property
    def antennas(self) -> int:
        """How many it receives on."""
        return self._synchroniser._settings.antennas

    @property
    def measured_timing_offset(self) -> float | None:
        """How many samples late the radio received our own bursts, if it did receive them."""
        return self._delay_meter.delay

    @property
    def hears_itself(self) -> bool | None:
        """None until it is known."""
        if self._delay_meter.delay is not None:
            return True
        return False if self._delay_meter.unheard >= self._bursts_to_hear_itself else None

    @property
    def frame_duration(self) -> float:
        """In seconds."""
        return float(self._frame_s)

    @property
    def gaps(self) -> int:
        """How often samples were lost or time stepped back."""
        return self._synchroniser.gaps

    @property
    def lost_samples(self) -> int:
        return self._synchroniser.lost_samples

    def push(
        self, samples: ArrayLike, *, time: Timestamp | float | None = None, gap: bool = False
    ) -> list[Report]:
        """Takes the radio's next samples, at most a frame at a time if bursts are to be on time.

        With several antennas they have a row for each. ``time`` is the device time of the first
        sample. ``gap`` says that an unknown number of samples was lost before it.
        """
        received = self._synchroniser._receive(samples, time=time, gap=gap)
        self._delay_meter.push(check_samples(samples, self.antennas), self._now)
        return self._step(received)

    def take_bursts(self) -> list[TimedBurst]:
        """What to hand to the radio now, in order. Call it after every ``push``."""
        bursts, self._bursts = self._bursts, []
        return bursts

    @abstractmethod
    def flush(self) -> list[Report]:
        """Ends the stream. Samples pushed afterwards may have any time."""

    def set_actual_rate(self, radio_rate: float) -> None:
        """Reads device time at the rate that the radio really runs at, if it coerced ours."""
        self._synchroniser.set_actual_rate(radio_rate)

    @abstractmethod
    def _step(self, received: list[Reception]) -> list[Report]:
        """Acts on what the synchroniser has found."""

    @property
    def _now(self) -> Fraction:
        stretch = self._synchroniser._stretch
        return stretch.time_at(Fraction(stretch.ticks))

    @property
    def _correction(self) -> float:
        """In samples: the measured delay, unless the synchroniser was given one."""
        return (self._delay_meter.delay or 0) if self._is_automatic else 0

    def _send(self, time: Fraction, samples: NDArray[np.complex64], waveform: Waveform) -> None:
        # A radio needs a moment between one burst's end and the next one's timed start.
        guard = waveform.period - waveform._slot_symbol.active
        tail = max(guard // 2, BURST_TAIL_SAMPLES)
        self._bursts.append(TimedBurst(to_timestamp(time), np.pad(samples[:-guard], (0, tail))))
        self._delay_meter.expect(time, samples)
