"""Tries one way of reading a recording's excerpts, with the real synchronisers and detector."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .. import Detector, Ensemble, SlotResult
from ..air import BurstSync, GridSync, Slot
from ..air.settings import WHOLE_SIGNAL_SHARE
from ._excerpts import Excerpt
from ._formats import SampleDecoder, SampleFormat

# Trials count in samples. At the true rate, a long slot might not fit a grid's second.
_RATE_HZ = 1e6
_SLOTS_DETECTED = 3
# A search makes hundreds of trials. A burst has its sync word to confirm it; a grid slot has
# nothing, so it takes a stricter test and a second slot.
_FALSE_ALARM = {"burst": 1e-6, "grid": 1e-12}
# A grid's guard must be this much quieter than the rest: a slot at -7 dB per chip makes it so.
_MAX_GUARD_SHARE = 0.92
# Resampling rounds the output's length, which at this length is 1 part in 1e5 of the rate.
_LEAST_FFT_SIZE = 1 << 16
_SPECTRUM_BINS = 256
_FRAMES_AVERAGED = 8
_TONE_BINS = 5


@dataclass(frozen=True)
class Reading:
    """What the bytes mean, and what to look for in them."""

    format: SampleFormat
    skips_value: bool
    swap_iq: bool
    input_rate: float
    rate: float
    lo_offset: float
    m: int
    cell_id: int


@dataclass(frozen=True)
class Hit:
    reading: Reading
    sync: str
    snr: float  # of all the users in the best slot, per chip, as a ratio
    cfo_hz: float = 0
    timing_offset: float = 0  # of a grid, in samples at the waveform's rate
    period: int = 0


class Trials:
    def __init__(self, excerpts: list[Excerpt], sample_bytes: int) -> None:
        #: The samples that the trials have made or searched, which is what their time goes on.
        self.work = 0
        self._excerpts = excerpts
        self._sample_bytes = sample_bytes
        self._spectra = functools.lru_cache(2)(self._transform)
        self._channel = functools.lru_cache(1)(self._convert)
        self._spectrogram = functools.cache(self._analyse)

    def bursts(self, reading: Reading) -> Hit | None:
        runs = self._runs(reading)
        if not runs:
            return None
        sync = BurstSync(reading.m, rate=_RATE_HZ, cell_id=reading.cell_id, max_cfo=_RATE_HZ / 4)
        slots = [slot for run in runs for slot in (*sync.push(run), *sync.flush())]
        slots.sort(key=lambda slot: -np.vdot(slot.chips, slot.chips).real)
        found = _detect(slots[:_SLOTS_DETECTED], reading.m, sync.max_delay, "burst")
        if not found:
            return None
        slot, result = max(found, key=lambda pair: _snr(pair[1]))
        return Hit(
            reading, "burst", _snr(result), cfo_hz=(slot.cfo_hz or 0) * reading.rate / _RATE_HZ
        )

    def grid(self, reading: Reading) -> Hit | None:
        """At any timing."""
        runs = self._runs(reading, searched=False)
        hits = [
            self._grid_in(e, run, reading) for e, run in zip(self._excerpts, runs, strict=False)
        ]
        return max(filter(None, hits), key=lambda hit: hit.snr, default=None)

    def band_power(self, reading: Reading, lo_offsets: NDArray) -> NDArray[np.floating]:
        """The most that the signal's band holds at any time, without tones, at each offset."""
        spectrogram = self._spectrogram(reading.format, reading.swap_iq)
        width = math.ceil(min(reading.rate / 2 / reading.input_rate, 1) * _SPECTRUM_BINS)
        power = ndimage.uniform_filter1d(spectrogram, width, mode="wrap").max(axis=0)
        return power.take(
            np.rint(-lo_offsets / reading.input_rate * _SPECTRUM_BINS).astype(int), mode="wrap"
        )

    def _grid_in(self, excerpt: Excerpt, run: NDArray, reading: Reading) -> Hit | None:
        period, active = _grid_layout(reading.m)
        start = _start_after_guard(run, period, period - active)
        if start is None:
            return None
        sync = GridSync(reading.m, rate=_RATE_HZ, cell_id=reading.cell_id)
        start -= round(sync.max_delay)  # half of the delay window: a chip is two samples
        padded = np.pad(run, (2 * period, period))[period + start % period :]
        periods = padded[: len(padded) - len(padded) % period].reshape(-1, period)
        loudest = np.argsort(-np.linalg.norm(periods, axis=1))[:_SLOTS_DETECTED]
        slots = [*sync.push(periods[loudest].ravel()), *sync.flush()]
        found = _detect(slots, reading.m, sync.max_delay, "grid")
        self.work += _SLOTS_DETECTED * period * (1 << reading.m) // 8
        if len(found) < max(min(2, len(run) // period), 1):
            return None
        delay = min(float(user.delays[0]) for _, result in found for user in result.users)
        if excerpt.time is None:
            seconds = excerpt.first * self._sample_bytes / reading.format.size / reading.input_rate
        else:
            seconds = float(excerpt.time % 1)  # the grid restarts at every whole second
        timing = (seconds * reading.rate + start + 2 * delay) % period
        snr = max(_snr(result) for _, result in found)
        return Hit(reading, "grid", snr, timing_offset=timing, period=period)

    def _runs(self, reading: Reading, *, searched: bool = True) -> list[NDArray[np.complex64]]:
        """Each excerpt at the waveform's rate, centred on the signal."""
        if reading.input_rate < WHOLE_SIGNAL_SHARE * reading.rate:
            return []
        runs = self._channel(
            (reading.format, reading.skips_value, reading.swap_iq),
            reading.rate / reading.input_rate,
            -reading.lo_offset / reading.input_rate,
        )
        self.work += _LEAST_FFT_SIZE // 2 + (sum(map(len, runs)) if searched else 0)
        return runs

    def _convert(
        self, coding: tuple[SampleFormat, bool, bool], ratio: float, centre: float
    ) -> list[NDArray[np.complex64]]:
        runs = []
        for spectrum, length in self._spectra(*coding):
            size = max(round(len(spectrum) * ratio), 1)
            kept = min(size, len(spectrum))
            bins = np.arange(-(kept // 2), kept - kept // 2)
            band = np.zeros(size, np.complex64)
            band[bins] = spectrum.take(bins + round(centre * len(spectrum)), mode="wrap")
            run = fft.ifft(band, overwrite_x=True)[: math.ceil(length * ratio)]
            # Tuning to a whole bin leaves a rest, which a grid would not forgive.
            if rest := (centre * len(spectrum) - round(centre * len(spectrum))) / size:
                run *= np.exp(
                    np.arange(len(run), dtype=np.float32) * np.complex64(-2j * np.pi * rest)
                )
            runs.append(run)
            self.work += size
        return runs

    def _transform(
        self, sample_format: SampleFormat, skips_value: bool, swap_iq: bool
    ) -> list[tuple[NDArray[np.complex64], int]]:
        spectra = []
        for excerpt in self._excerpts:
            samples = _samples(excerpt, sample_format, skips_value, swap_iq)
            size = fft.next_fast_len(max(len(samples), _LEAST_FFT_SIZE))
            spectra.append((fft.fft(samples, size), len(samples)))
            self.work += size
        return spectra

    def _analyse(self, sample_format: SampleFormat, swap_iq: bool) -> NDArray[np.floating]:
        samples = np.concatenate(
            [_samples(e, sample_format, False, swap_iq) for e in self._excerpts]
        )
        group = _FRAMES_AVERAGED * _SPECTRUM_BINS
        frames = np.pad(samples, (0, group - len(samples) % group))
        frames = frames.reshape(-1, _FRAMES_AVERAGED, _SPECTRUM_BINS)
        power = np.abs(fft.fft(frames * np.hanning(_SPECTRUM_BINS).astype(np.float32))) ** 2
        return ndimage.median_filter(power.mean(axis=1), (1, _TONE_BINS), mode="wrap")


def _samples(
    excerpt: Excerpt, sample_format: SampleFormat, skips_value: bool, swap_iq: bool
) -> NDArray[np.complex64]:
    """Without DC, and within ±2 whatever a wrong sample type makes of the bytes."""
    data = excerpt.data[sample_format.width if skips_value else 0 :]
    data = data[: len(data) - len(data) % sample_format.size]
    values = SampleDecoder(sample_format, swap_iq=swap_iq).decode(data).view(np.float32)
    values[~np.isfinite(values)] = 0
    if peak := np.abs(values).max(initial=0):
        values /= peak
        values.view(np.complex64)[:] -= values.view(np.complex64).mean()
    return values.view(np.complex64)


@functools.cache
def _grid_layout(m: int) -> tuple[int, int]:
    """The samples of a period, and those of them that are not silent."""
    slot = GridSync(m).waveform.slot(np.ones(1 << m))
    return len(slot), int(np.flatnonzero(slot)[-1]) + 1


def _start_after_guard(run: NDArray, period: int, guard: int) -> int | None:
    """Where periods begin, if some part of every period is quiet."""
    if len(run) < period - guard:
        return None
    power = np.pad(run.real**2 + run.imag**2, (0, -len(run) % period))
    folded = power.reshape(-1, period).sum(axis=0, dtype=np.float64)
    quiet = ndimage.uniform_filter1d(folded, guard, mode="wrap")
    middle = int(quiet.argmin())
    if not quiet[middle] < _MAX_GUARD_SHARE * folded.mean():
        return None
    return middle + guard // 2


def _detect(
    slots: list[Slot], m: int, max_delay: float, sync: str
) -> list[tuple[Slot, SlotResult]]:
    """The slots that hold users."""
    if not slots:
        return []
    detector = Detector(m, Ensemble("fast"), false_alarm=_FALSE_ALARM[sync], max_delay=max_delay)
    results = detector.detect_batch(np.stack([slot.chips for slot in slots]))
    return [(slot, result) for slot, result in zip(slots, results, strict=True) if result.users]


def _snr(result: SlotResult) -> float:
    return sum(10 ** (min(user.snr_db, 100) / 10) for user in result.users)
