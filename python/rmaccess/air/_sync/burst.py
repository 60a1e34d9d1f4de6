"""Slots from the sync word that comes before each."""

from collections import deque
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._internal import takes
from .._frontend.resampling import oscillator
from .._waveform.waveform import Waveform
from ..settings import BurstSyncSettings
from .chirp_search import ChirpSearch
from .slot import Reception
from .sync_word_fit import SLACK_SAMPLES, Arrival, SyncFit
from .synchroniser import Synchroniser

# Arrivals closer in frequency than this share of a subcarrier may be paths of one burst.
_SAME_RADIO_SUBCARRIERS = 0.8
# Powers over the variance of a mean.
_DC_SIGNIFICANCE = 4
_DC_CONTRADICTION = 30
_REMEMBERED_BURSTS = 16


class BurstSync(Synchroniser):
    """Finds bursts at any time and frequency offset, and gives the slot of each.

    A slot is timed from its burst's first path. Bursts may overlap.
    """

    @takes(BurstSyncSettings)
    def __init__(self, settings: BurstSyncSettings) -> None:
        waveform = Waveform(settings.m, cell_id=settings.cell_id, downlink=settings.downlink)
        self._max_cfo: float = settings.resolved("max_cfo")
        self._sync = sync = waveform._sync_symbol
        super().__init__(waveform, settings, self._max_cfo)
        self._search = ChirpSearch(sync, waveform._chirp)
        # Where the sync word is silent even with the latest echo.
        quiet = np.arange(sync.active + sync.prefix // 2, sync.period - sync.prefix // 4)
        self._quiet = np.concatenate([quiet, quiet + sync.period])
        self._bursts = 0
        self._start(continues=False)

    def _place_window(self) -> None:
        super()._place_window()
        self._fit = SyncFit(self._waveform, self._max_cfo / self._rate, self._max_delay)
        starts = self._symbol_starts() + self._window_start
        self._windows = starts[:, np.newaxis] + np.arange(self._symbol.fft_size)
        self._length = int(self._windows.max()) + 1
        self._needed = self._length  # a gap after this many samples leaves the burst whole

    def _symbol_starts(self) -> NDArray[np.int64]:
        """Where the symbols to demodulate begin in a burst."""
        return np.array([2 * self._sync.period])

    def _start(self, *, continues: bool) -> None:
        # A frequency offset can put a peak before its burst, and so before the stream.
        self._next_frame = -self._sync.fft_size
        self._peaks: deque[int] = deque()
        self._arrivals: deque[Arrival] = deque()
        self._known: deque[Arrival] = deque(maxlen=_REMEMBERED_BURSTS)

    def _adopts(self, time: Fraction) -> bool:
        self._stretch.set_time(time)
        return True

    def _take_slots(self) -> list[Reception]:
        end = self._stretch.buffer.end
        self._find_peaks(end)
        self._fit_peaks(end)
        slots = self._take_arrivals(end - self._length)
        oldest = min([self._next_frame, *self._peaks, *(int(a.start) for a in self._arrivals)])
        self._stretch.forget_before(oldest - self._fit.before - self._sync.period)
        return slots

    def _take_last_slots(self, *, broken: bool) -> list[Reception]:
        end = self._stretch.buffer.end
        self._find_peaks(end + self._search.frame)
        self._fit_peaks(end + self._search.frame + self._fit.after)
        return self._take_arrivals(end if broken else end - self._length)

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
        while self._peaks and self._peaks[0] + self._fit.after <= end:
            peak = self._peaks.popleft()
            excerpt = self._fit.excerpt(self._stretch.buffer, peak)
            coarse = self._fit.coarse(excerpt)
            if coarse is None or self._is_known(coarse):
                continue
            arrival = self._fit.fine(excerpt, coarse)
            if arrival is not None and not self._is_known(arrival):
                self._known.append(arrival)
                self._arrivals.append(arrival)

    def _is_known(self, path: Arrival) -> bool:
        """Whether this is another path of a burst that is already taken."""
        latest = 2 * max(self._max_delay, self._symbol.chips / 16) + SLACK_SAMPLES
        return any(
            abs(path.start - burst.start) <= latest
            and abs(path.frequency - burst.frequency) * self._sync.fft_size
            < _SAME_RADIO_SUBCARRIERS
            for burst in self._known
        )

    def _take_arrivals(self, last_start: int) -> list[Reception]:
        slots = []
        while self._arrivals and round(self._arrivals[0].start) <= last_start:
            slots.append(self._slot(self._arrivals.popleft()))
        return slots

    def _slot(self, arrival: Arrival) -> Reception:
        stretch, start = self._stretch, round(arrival.start)
        burst = stretch.buffer.read(start, self._length).astype(np.complex128)
        windows = burst[self._windows]
        windows -= _dc(burst[self._quiet], windows.ravel())
        for window, first in zip(windows, self._windows[:, 0].tolist(), strict=True):
            window *= oscillator(-arrival.frequency, first, len(window))
        symbols = self._slot_vectors(windows, [start - arrival.start] * len(windows))
        self._bursts += 1
        return Reception(
            index=self._bursts - 1,
            sample=stretch.sample_at(arrival.start),
            time=stretch.time_at(Fraction(arrival.start) - self._timing_offset),
            timed=stretch.origin is not None,
            cfo_hz=arrival.frequency * self._rate,
            gap=self._check_gaps(symbols, start, start + self._needed),
            symbols=symbols[np.newaxis],
        )


def _dc(quiet: NDArray[np.complex128], window: NDArray[np.complex128]) -> complex:
    """Once the frequency is corrected, DC lies among the subcarriers, so it must go first.

    The window's own mean holds some of the signal. The mean in silence does not, and is used
    unless the window contradicts it.
    """
    dc, dc_variance = _mean(quiet)
    if abs(dc) ** 2 < _DC_SIGNIFICANCE * dc_variance:
        dc = 0j
    own, own_variance = _mean(window)
    return own if abs(own - dc) ** 2 > _DC_CONTRADICTION * own_variance else dc


def _mean(samples: NDArray[np.complex128]) -> tuple[complex, float]:
    """The mean, and its variance if the samples are white."""
    mean = complex(samples.sum()) / len(samples)
    rest = samples - mean
    return mean, float(np.vdot(rest, rest).real) / len(samples) ** 2
