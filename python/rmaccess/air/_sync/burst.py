"""Slots from the sync word that comes before each."""

from collections import deque
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._internal import kernel, takes
from .._waveform.waveform import Waveform
from ..settings import BurstSyncSettings
from .echo import same_slot
from .loops import ChirpSearch, SyncFit
from .slot import Reception
from .synchroniser import Synchroniser

# Arrivals closer in frequency than this share of a subcarrier may be paths of one burst.
_SAME_RADIO_SUBCARRIERS = 0.8
_REMEMBERED_BURSTS = 16


class Arrival(NamedTuple):
    start: float  # the position at which the sync word begins
    frequency: float  # cycles per sample
    power: float  # of the path that its chirp's peak came from


class BurstSync(Synchroniser):
    """Finds bursts at any time and frequency offset, and gives the slot of each.

    A slot is timed from its burst's first path. Bursts may overlap.
    """

    @takes(BurstSyncSettings)
    def __init__(self, settings: BurstSyncSettings) -> None:
        waveform = Waveform(
            settings.m,
            cell_id=settings.cell_id,
            downlink=settings.downlink,
            payload_symbols=settings.symbols - 1,
        )
        self._max_cfo: float = settings.resolved("max_cfo")
        self._sync = waveform._sync_symbol
        chirp, signature = np.array([waveform._chirp, waveform._signature], np.complex64)
        self._sync_word = chirp, signature, self._sync.period, settings.antennas
        super().__init__(waveform, settings, self._max_cfo)
        self._search = ChirpSearch(*self._sync_word)
        self._bursts = 0
        self._start(continues=False)

    def _place_window(self) -> None:
        super()._place_window()
        self._fit = SyncFit(
            *self._sync_word, self._max_cfo / self._rate, self._max_delay, self._filter.noise_share
        )
        self._needed = self._window_end  # a gap after this many samples leaves the burst whole

    def _symbol_starts(self) -> range:
        return range(2 * self._sync.period, self._waveform.burst_length, self._symbol.period)

    def _dc_spans(self) -> list[tuple[int, int]]:
        """Where the sync word is silent even with the latest echo."""
        sync = self._sync
        first, end = sync.active + sync.prefix // 2, sync.period - sync.prefix // 4
        return [(first, end - first), (first + sync.period, end - first)]

    def _start(self, *, continues: bool) -> None:
        # A frequency offset can put a peak before its burst, and so before the stream.
        self._next_frame = -self._sync.fft_size
        self._peaks: deque[int] = deque()
        self._arrivals: deque[Arrival] = deque()
        self._known: deque[Arrival] = deque(maxlen=_REMEMBERED_BURSTS)
        self._taken: deque[tuple[Arrival, NDArray[np.complex64]]] = deque(maxlen=_REMEMBERED_BURSTS)

    def _adopts(self, time: Fraction) -> bool:
        self._stretch.set_time(time)
        return True

    def _take_slots(self) -> list[Reception]:
        end = self._stretch.buffer.end
        self._find_peaks(end)
        self._fit_peaks(end)
        slots = self._take_arrivals(end - self._window_end)
        oldest = min([self._next_frame, *self._peaks, *(int(a.start) for a in self._arrivals)])
        self._stretch.forget_before(oldest - self._fit.before - self._sync.period)
        return slots

    def _take_last_slots(self, *, broken: bool) -> list[Reception]:
        end = self._stretch.buffer.end
        self._find_peaks(end + self._search.frame)
        self._fit_peaks(end + self._search.frame + self._fit.after)
        return self._take_arrivals(end if broken else end - self._window_end)

    def _find_peaks(self, end: int) -> None:
        search, first = self._search, self._next_frame
        frames = (end - first - search.frame) // search.hop + 1
        if frames > 0:
            samples = self._stretch.buffer.read_level(
                first, (frames - 1) * search.hop + search.frame
            )
            self._peaks.extend(first + peak for peak in search.find(samples))
            self._next_frame += frames * search.hop

    def _fit_peaks(self, end: int) -> None:
        fit = self._fit
        before, after = fit.before, fit.after
        while self._peaks and self._peaks[0] + after <= end:
            first = self._peaks.popleft() - before
            excerpt = self._stretch.buffer.read_level(first, before + after)
            if self._if_new(fit.coarse(excerpt), first) and (
                new := self._if_new(fit.fine(), first)
            ):
                self._known.append(new)
                self._arrivals.insert(self._turn_of(new), new)

    def _if_new(self, fitted: tuple[float, float, float] | None, first: int) -> Arrival | None:
        """None for another path of a burst that is already taken. ``first`` is the excerpt's."""
        if fitted is None:
            return None
        body, frequency, power = fitted
        path = Arrival(first + body - self._sync.prefix, frequency, power)
        latest = 2 * max(self._max_delay, self._symbol.chips / 16) + kernel.SLACK_SAMPLES
        for burst in self._known:
            if self._may_share_a_burst(path, burst, latest):
                return None
        return path

    def _turn_of(self, arrival: Arrival) -> int:
        """Before weaker arrivals that may be of the same burst, so that those count as the echoes.

        Only as many are sure to be waiting still, however the stream is cut.
        """
        reach = (
            self._window_end
            - max(self._fit.after, self._search.frame)
            - 2 * self._fit.before
            - self._sync.prefix
        )
        for turn, other in enumerate(self._arrivals):
            if other.power < arrival.power and self._may_share_a_burst(arrival, other, reach):
                return turn
        return len(self._arrivals)

    def _may_share_a_burst(self, first: Arrival, second: Arrival, reach: float) -> bool:
        return (
            abs(first.start - second.start) <= reach
            and abs(first.frequency - second.frequency) * self._sync.fft_size
            < _SAME_RADIO_SUBCARRIERS
        )

    def _is_late_echo(self, arrival: Arrival, chips: NDArray[np.complex64]) -> bool:
        reach = self._waveform.burst_length / 2
        return any(
            self._may_share_a_burst(arrival, burst, reach)
            and same_slot(chips, taken, min(abs(arrival.start - burst.start) / 4, self._max_delay))
            for burst, taken in self._taken
        )

    def _take_arrivals(self, last_start: int) -> list[Reception]:
        found = []
        while self._arrivals and round(self._arrivals[0].start) <= last_start:
            arrival = self._arrivals.popleft()
            reception = self._slot(arrival)
            chips = reception.symbols[:, 0]
            if not self._is_late_echo(arrival, chips):
                self._taken.append((arrival, chips.copy()))
                self._bursts += 1
                found.append(reception)
        return found

    def _slot(self, arrival: Arrival) -> Reception:
        stretch, start = self._stretch, round(arrival.start)
        quiet_from, quiet_to = (start + edge for edge in self._quiet(self._sync))
        end, period = min(start + self._window_end, self._heard_end()), self._sync.period
        first = self._heard(quiet_from, min(quiet_to, end))
        second = self._heard(quiet_from + period, min(quiet_to + period, end))
        place = start, start - arrival.start, arrival.frequency, *first, *second
        ((symbols, measurement),) = self._demodulate([place], start, start + self._window_end)
        return Reception(
            index=self._bursts,
            sample=stretch.sample_at(arrival.start),
            time=stretch.time_at(Fraction(arrival.start) - self._timing_offset),
            timed=stretch.origin is not None,
            cfo_hz=measurement.cfo_hz,
            gap=self._check_gaps(symbols, start, start + self._needed),
            symbols=symbols,
            measurement=measurement,
        )
