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
from .echo import same_slot
from .slot import Reception
from .spatial import energy_of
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
        waveform = Waveform(
            settings.m,
            cell_id=settings.cell_id,
            downlink=settings.downlink,
            payload_symbols=settings.symbols - 1,
        )
        self._max_cfo: float = settings.resolved("max_cfo")
        self._sync = sync = waveform._sync_symbol
        super().__init__(waveform, settings, self._max_cfo)
        self._search = ChirpSearch(sync, waveform._chirp)
        # Where the sync word is silent even with the latest echo.
        quiet = np.arange(sync.active + sync.prefix // 2, sync.period - sync.prefix // 4)
        self._silent = np.concatenate([quiet, quiet + sync.period])
        self._bursts = 0
        self._start(continues=False)

    def _place_window(self) -> None:
        super()._place_window()
        self._fit = SyncFit(
            self._waveform, self._max_cfo / self._rate, self._max_delay, self._filter.noise_share
        )
        starts = self._symbol_starts() + self._window_start
        self._windows = starts[:, np.newaxis] + np.arange(self._symbol.fft_size)
        self._length = int(self._windows.max()) + 1
        self._needed = self._length  # a gap after this many samples leaves the burst whole

    def _symbol_starts(self) -> NDArray[np.int64]:
        """Where the symbols to demodulate begin in a burst."""
        return np.arange(2 * self._sync.period, self._waveform.burst_length, self._symbol.period)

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
                self._arrivals.insert(self._turn_of(arrival), arrival)

    def _turn_of(self, arrival: Arrival) -> int:
        """Before weaker arrivals that may be of the same burst, so that those count as the echoes.

        Only as many are sure to be waiting still, however the stream is cut.
        """
        reach = (
            self._length
            - max(self._fit.after, self._search.frame)
            - 2 * self._fit.before
            - self._sync.prefix
        )
        for turn, other in enumerate(self._arrivals):
            if other.power < arrival.power and self._may_share_a_burst(arrival, other, reach):
                return turn
        return len(self._arrivals)

    def _may_share_a_burst(self, first: Arrival, second: Arrival, reach: float) -> bool:
        subcarriers = abs(first.frequency - second.frequency) * self._sync.fft_size
        return abs(first.start - second.start) <= reach and subcarriers < _SAME_RADIO_SUBCARRIERS

    def _is_known(self, path: Arrival) -> bool:
        """Whether this is another path of a burst that is already taken."""
        latest = 2 * max(self._max_delay, self._symbol.chips / 16) + SLACK_SAMPLES
        return any(self._may_share_a_burst(path, burst, latest) for burst in self._known)

    def _is_late_echo(self, arrival: Arrival, chips: NDArray[np.complex64]) -> bool:
        return any(
            self._may_share_a_burst(arrival, burst, self._waveform.burst_length / 2)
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
        burst = stretch.buffer.read(start, self._length).astype(np.complex128)
        windows = burst.take(self._windows, axis=1)
        joined = windows.reshape(len(windows), -1)
        joined -= _dc(burst.take(self._silent, axis=1), joined, self._filter.noise_share)
        for symbol, first in enumerate(self._windows[:, 0].tolist()):
            windows[:, symbol] *= oscillator(-arrival.frequency, first, windows.shape[-1])
        quiet = [self._quiet(self._sync, start + symbol * self._sync.period) for symbol in (0, 1)]
        silences = [
            stretch.buffer.read(part.start, len(part))
            for part in self._heard(quiet, start + self._length)
        ]
        cfo_hz = arrival.frequency * self._rate
        ((symbols, measurement),) = self._demodulate(
            windows[np.newaxis], [silences], [start - arrival.start], cfo_hz
        )
        return Reception(
            index=self._bursts,
            sample=stretch.sample_at(arrival.start),
            time=stretch.time_at(Fraction(arrival.start) - self._timing_offset),
            timed=stretch.origin is not None,
            cfo_hz=cfo_hz,
            gap=self._check_gaps(symbols, start, start + self._needed),
            symbols=symbols,
            measurement=measurement,
        )


def _dc(quiet: NDArray[np.complex128], window: NDArray[np.complex128], bandwidth: float) -> NDArray:
    """Once the frequency is corrected, DC lies among the subcarriers, so it must go first.

    The window's own mean holds some of the signal. The mean in silence does not, and is used
    unless the window contradicts it. All antennas are treated alike, or what an interferer adds
    to their means would no longer come from its direction.
    """
    dc, dc_variance = _mean(quiet, bandwidth)
    if (abs(dc) ** 2 <= _DC_SIGNIFICANCE * dc_variance).all():
        dc[:] = 0
    own, own_variance = _mean(window, bandwidth)
    is_contradicted = (abs(own - dc) ** 2 > _DC_CONTRADICTION * own_variance).any()
    return (own if is_contradicted else dc)[:, np.newaxis]


def _mean(samples: NDArray[np.complex128], bandwidth: float) -> tuple[NDArray, NDArray]:
    """Each row's mean, and its variance if the samples are white over this share of the band."""
    count = samples.shape[1]
    mean = samples.sum(axis=1) / count
    return mean, energy_of(samples - mean[:, np.newaxis]) / (count**2 * bandwidth)
