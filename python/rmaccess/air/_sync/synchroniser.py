"""What both synchronisers share: the radio's rate, its time tags and its lost samples."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._internal import Measurement, Timestamp, check_real, check_samples, to_seconds
from .._frontend.channel_filter import ChannelFilter
from .._frontend.resampling import Downconverter
from .._frontend.stretch import Gap, Stretch
from .._waveform.symbol import UNIT_POWER_DB, Symbol
from .._waveform.waveform import Waveform
from ..settings import GridSyncSettings
from .loops import Demodulator
from .slot import Reception, Slot

# A long push is worked through in pieces that stay in the cache.
_PIECE_SAMPLES = 1 << 16
_LARGER_THAN_A_PIECE_BYTES = 8 << 20
# A shorter silence is not worth measuring.
_LEAST_SILENCE_SAMPLES = 4

#: A slot's start; how many samples before that it really begins; its frequency, in cycles per
#: sample; and the start and length of each of two silences.
Place = tuple[int, float, float, int, int, int, int]


class Synchroniser(ABC):
    """Samples in, slots out. The slots do not depend on how the stream is cut into pushes."""

    def __init__(self, waveform: Waveform, settings: GridSyncSettings, max_cfo: float) -> None:
        # glibc hands large freed arrays back to the system, and faults their pages in again for
        # the next piece, until it has seen a still larger one freed.
        np.empty(_LARGER_THAN_A_PIECE_BYTES, np.uint8)
        self._waveform = waveform
        self._symbol = waveform._slot_symbol
        self._rate = settings.rate
        self._radio_rate: float = settings.resolved("radio_rate")
        self._timing_offset = Fraction(settings.timing_offset)
        self._converter = Downconverter(
            self._rate, self._radio_rate, settings.lo_offset, max_cfo, settings.antennas
        )
        self._filter = ChannelFilter(self._symbol.chips, max_cfo / self._rate, settings.antennas)
        self._settings = settings
        self._place_window()
        self._samples = 0
        self._gaps = 0
        self._lost_samples = 0
        self._stretch = Stretch(self._converter, self._filter, self._radio_rate, 0, None)

    @property
    def waveform(self) -> Waveform:
        return self._waveform

    @property
    def max_delay(self) -> float:
        """In chips, for the Detector."""
        return self._max_delay

    @property
    def gaps(self) -> int:
        """How often samples were lost or time stepped back."""
        return self._gaps

    @property
    def lost_samples(self) -> int:
        """How many samples were lost, in the gaps whose length is known."""
        return self._lost_samples

    def push(
        self, samples: ArrayLike, *, time: Timestamp | float | None = None, gap: bool = False
    ) -> list[Slot]:
        """Takes the next samples and returns the slots that they complete.

        Args:
            samples: Any number, at the radio's rate and any scale. With several antennas, a row
                for each.
            time: The device time of the first sample. Lost samples are worked out from it.
            gap: An unknown number of samples was lost before these. ``time`` overrides it.
        """
        return [found.slot() for found in self._receive(samples, time=time, gap=gap)]

    def _receive(
        self, samples: ArrayLike, *, time: Timestamp | float | None, gap: bool
    ) -> list[Reception]:
        stream = check_samples(samples, self._settings.antennas)
        seconds = None if time is None else to_seconds(time)
        slots = []
        # NaN and Inf pass through to the detector, which marks their slot invalid.
        with np.errstate(all="ignore"):
            if seconds is not None:
                slots += self._set_time(seconds)
            elif gap and self._stretch.ticks:
                self._gaps += 1
                self._stretch.mark(Gap(self._stretch.ticks, None))
            for first in range(0, stream.shape[1], _PIECE_SAMPLES):
                piece = stream[:, first : first + _PIECE_SAMPLES]
                self._samples += piece.shape[1]
                self._stretch.append(piece)
                slots += self._take_slots()
        return slots

    def flush(self) -> list[Slot]:
        """Ends the stream, and returns any slot that lacked only some of its guard.

        Samples pushed afterwards start a new stream, whose counts carry on from this one's.
        """
        return [found.slot() for found in self._receive_last()]

    def _receive_last(self) -> list[Reception]:
        with np.errstate(all="ignore"):
            self._stretch.drain()
            slots = self._take_last_slots(broken=False)
        self._begin_stretch(None, lost=None)
        return slots

    def set_actual_rate(self, radio_rate: float) -> None:
        """Reads device time at the rate that the radio really runs at, if it coerced ours."""
        self._radio_rate = check_real("the radio's rate", radio_rate, 0, exclusive=True)
        self._stretch.set_radio_rate(self._radio_rate)

    def set_max_delay(self, max_delay: float | None) -> None:
        """For the slots to come. Nothing of the stream is lost."""
        self._settings = replace(self._settings, max_delay=max_delay)
        self._place_window()

    def _place_window(self) -> None:
        """The FFT window sits midway between the earliest and the latest path's."""
        self._max_delay: float = self._settings.resolved("max_delay")
        self._window_start = self._symbol.prefix + round(self._max_delay)
        symbol, starts = self._symbol, self._symbol_starts()
        windows = [start + self._window_start for start in starts]
        self._window_end = windows[-1] + symbol.fft_size
        response = symbol.response(self._window_start)
        self._demodulator = Demodulator(
            self._settings.antennas,
            windows,
            (np.ones((len(starts), 1)) / (self._scrambling() * response)).astype(np.complex64),
            (self._waveform._scrambling * response / abs(response)).astype(np.complex64),
            1 / symbol.gain,
            self._dc_spans(),
            self._filter.noise_share,
        )

    def _dc_spans(self) -> list[tuple[int, int]]:
        """Where to measure DC, if a frequency offset would move it onto the subcarriers."""
        return []

    def _scrambling(self) -> NDArray[np.complex128]:
        """What the sender multiplied the chips by: one row for all symbols, or one for each."""
        return self._waveform._scrambling

    def _set_time(self, time: Fraction) -> list[Reception]:
        stretch = self._stretch
        if not stretch.ticks:
            if time != stretch.origin:
                self._begin_stretch(time, lost=None)
            return []
        if stretch.origin is None and self._adopts(time):
            return []
        lost = stretch.ticks_to(time)
        if lost == 0:
            return []
        known = lost > 0 and stretch.origin is not None
        self._gaps += 1
        self._lost_samples += lost if known else 0
        if known and lost * self._converter.ratio < self._waveform.period:
            stretch.fill(lost)
            return self._take_slots()
        stretch.mark(Gap(stretch.ticks, math.inf))
        if known:
            stretch.fill(1)  # so that a gap which begins with a slot is reported in that slot
        stretch.drain()
        slots = self._take_last_slots(broken=True)
        self._begin_stretch(time, lost=lost if known else None)
        return slots

    def _begin_stretch(self, origin: Fraction | None, *, lost: int | None) -> None:
        self._stretch = Stretch(
            self._converter, self._filter, self._radio_rate, self._samples, origin
        )
        if lost:
            self._stretch.mark(Gap(-lost, lost))
        self._start(continues=bool(lost))

    def _quiet(self, symbol: Symbol) -> tuple[int, int]:
        """From where to where a period is silent, even with the latest path."""
        return symbol.active + math.ceil(2 * self._max_delay), symbol.period - symbol.chips // 32

    def _heard_end(self) -> int:
        """Beyond this, the filter's output may rest on what follows the stream."""
        return math.floor(self._stretch.end) - self._filter.lookahead

    def _heard(self, first: int, end: int) -> tuple[int, int]:
        """The start and length of this silence in the stream. The length is 0 if it has a gap."""
        first = max(first, 0)
        is_heard = end - first >= _LEAST_SILENCE_SAMPLES and not self._stretch.gaps_in(first, end)
        return first, end - first if is_heard else 0

    def _demodulate(
        self, places: list[Place], first: int, end: int
    ) -> list[tuple[NDArray[np.complex64], Measurement]]:
        """The symbols and the measurement of slots that lie between these positions."""
        samples = self._stretch.buffer.read(first, end - first)
        symbols, silence, lengths, scrambling = self._demodulator.demodulate(samples, first, places)
        rate = self._rate
        spacing = rate / self._symbol.fft_size
        return [
            (chips, Measurement(noise, length, row, spacing, place[2] * rate, UNIT_POWER_DB))
            for chips, noise, length, row, place in zip(
                symbols, silence, lengths.tolist(), scrambling, places, strict=True
            )
        ]

    def _check_gaps(self, chips: NDArray[np.complex64], start: float, end: float) -> bool:
        """Whether samples were lost between these positions.

        A gap of known length was filled, which keeps the slot readable. After one of unknown
        length it would show users at wrong delays, so its chips are blanked.
        """
        gaps = self._stretch.gaps_in(start, end)
        if any(gap.length is None for gap in gaps):
            chips[:] = 0
        return bool(gaps)

    @abstractmethod
    def _symbol_starts(self) -> range:
        """Where the symbols to demodulate begin in a slot."""

    @abstractmethod
    def _start(self, *, continues: bool) -> None:
        """Begins a stretch; ``continues`` if its time runs on from the last one's."""

    @abstractmethod
    def _adopts(self, time: Fraction) -> bool:
        """Gives a stretch that had no time this one for its next sample, if that breaks nothing."""

    @abstractmethod
    def _take_slots(self) -> list[Reception]:
        """The slots that the stretch now holds whole."""

    @abstractmethod
    def _take_last_slots(self, *, broken: bool) -> list[Reception]:
        """The rest, at the end of a stretch; with ``broken``, also the one that it cuts."""
