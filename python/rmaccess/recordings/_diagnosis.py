"""Finds out why a recording yields nobody, by reading excerpts of it in other ways.

A cause is named only if users are detected once it is put right.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from .._internal import MAX_M, MIN_M
from ..air.settings import SyncSettings
from ._excerpts import Excerpts
from ._formats import SampleFormat, parse_format
from ._recording import Recording
from ._trials import Hit, Reading, Trials

# In samples; see Trials.work.
_MAX_WORK = 60_000_000
_FORMATS = tuple(map(parse_format, ("cf32", "ci16", "ci8", "cu8", "cf64", "ci16_be", "ci32")))
_CELL_IDS = range(8)
# Of the RTL-SDR, the HackRF, the Airspy, USRPs, LTE and sound cards, the commonest first.
_RADIO_RATES_HZ = (
    *(1e6 * r for r in (2, 2.4, 2.048, 8, 10, 4, 20, 5, 2.5, 1.024, 1, 1.8, 1.92, 2.56, 3, 3.2, 6)),
    *(1e6 * r for r in (1.2, 1.25, 1.4, 1.44, 1.536, 2.88, 3.84, 7.68, 12.5, 15.36, 16, 25)),
    *(1e3 * r for r in (48, 96, 192, 200, 250, 500, 768, 960)),
)
_WAVEFORM_RATES_HZ = tuple(
    1e3 * r for r in (1000, 500, 250, 2000, 200, 125, 100, 4000, 5000, 50, 25)
)
# Shares of the waveform's rate. Half a step from its centre, a sync word loses 2.5 dB.
_OFFSET_STEP = 1 / 4
_OFFSET_RESOLUTION = 1e-3
_MAX_OFFSETS = 40
# Factors of SNR by which another coding must win: over one that finds nobody, or finds users.
_BETTER, _FAR_BETTER = 1.05, 1.6
# A wrong coding distorts: half a sample between I and Q leaves an SNR of 7 dB, as does a wrong
# sign bit. Invented users absorb some of that distortion, but not up to this.
_UNDISTORTED_SNR = 30
# Below this, which coding does best is left to chance.
_CONVINCING_SNR = 2


@dataclass(frozen=True)
class Finding:
    #: The options to give, by their names in the library, in the order in which they apply.
    options: dict[str, Any]
    #: How far above the file's centre the signal lies.
    offset_hz: float = 0


class Diagnosis:
    """Watches a recording as it is read. Make it before the first chunk."""

    def __init__(self, recording: Recording, settings: SyncSettings) -> None:
        self._recording = recording
        self._settings = settings
        self._given = Reading(
            recording._layout.format,
            skips_value=False,
            swap_iq=recording._decoder.swap_iq,
            input_rate=settings.resolved("radio_rate"),
            rate=settings.rate,
            lo_offset=settings.lo_offset,
            m=settings.m,
            cell_id=settings.cell_id,
        )
        self._excerpts = Excerpts(self._given.input_rate, settings.rate)
        recording._observers.append(self._excerpts.observe)

    def is_blank(self) -> bool:
        """Whether even the loudest parts repeat one sample."""
        size = self._given.format.size
        data = b"".join(excerpt.data for excerpt in self._excerpts.finish())
        return len(data) > size and data[size:] == data[:-size]

    def why_nobody(self) -> Finding | None:
        trials = self._trials()
        if trials is None:
            return None
        for reading, sync in self._candidates(trials):
            if trials.work > _MAX_WORK:
                break
            if hit := _method(trials, sync)(reading):
                hit = _centred(trials, hit)
                better = self._other_coding(trials, hit.reading, sync, _BETTER * hit.snr)
                return self._finding(better or hit)
        return None

    def why_distorted(self) -> Finding | None:
        """For a recording that did yield users: some wrong codings leave a few, and invent more."""
        trials, sync = self._trials(), self._settings.sync
        if trials is None:
            return None
        hit = _method(trials, sync)(self._given)
        if hit and hit.snr > _UNDISTORTED_SNR:
            return None
        bar = max(_FAR_BETTER * hit.snr if hit else 0, _CONVINCING_SNR)
        better = self._other_coding(trials, self._given, sync, bar)
        return Finding(self._coding_options(better.reading)) if better else None

    def _trials(self) -> Trials | None:
        excerpts = self._excerpts.finish()
        return Trials(excerpts, self._given.format.size) if excerpts else None

    def _candidates(self, trials: Trials) -> Iterator[tuple[Reading, str]]:
        """One fault at a time, then the pairs that go together."""
        wants_grid = self._settings.sync == "grid"
        seen = set()
        for is_single, readings in ((True, self._one_fault), (False, self._two_faults)):
            for reading in readings(trials):
                if reading not in seen:
                    seen.add(reading)
                    # Bursts come first, because their slots can pass for a grid's.
                    if is_single or not wants_grid:
                        yield reading, "burst"
                    if is_single or wants_grid:
                        yield reading, "grid"

    def _one_fault(self, trials: Trials) -> Iterator[Reading]:
        given = self._given
        yield given
        yield from _with_other_m(given)
        yield from (replace(given, cell_id=cell_id) for cell_id in _CELL_IDS)
        yield _swapped(given)
        yield replace(given, skips_value=True)
        yield from _at_offsets(trials, given, 4)
        yield from (replace(given, format=other) for other in self._formats())
        yield from self._at_other_rates(given)
        yield from _at_offsets(trials, given, _MAX_OFFSETS)

    def _two_faults(self, trials: Trials) -> Iterator[Reading]:
        given = self._given
        yield from _at_offsets(trials, _swapped(given), 4)
        for reading in self._at_other_rates(given):
            yield _at_loudest_band(trials, reading)
        yield from _with_other_m(_swapped(given))
        yield from _with_other_m(_at_loudest_band(trials, given))
        for reading in self._at_other_rates(_swapped(given)):
            yield _at_loudest_band(trials, reading)

    def _formats(self) -> tuple[SampleFormat, ...]:
        return () if self._recording._layout.states_format else _FORMATS

    def _at_other_rates(self, reading: Reading) -> Iterator[Reading]:
        """Samples reveal only the ratio of the two rates, so the less certain one is varied."""
        layout = self._recording._layout
        if not (layout.sample_rate and layout.states_rate) or self._recording._given_rate:
            yield from (replace(reading, input_rate=round(rate)) for rate in _RADIO_RATES_HZ)
        if self._recording.sample_rate is not None:
            yield from (replace(reading, rate=rate) for rate in _WAVEFORM_RATES_HZ)

    def _other_coding(self, trials: Trials, reading: Reading, sync: str, bar: float) -> Hit | None:
        """The best that passes this SNR.

        A stream that is off by one value nearly decodes when swapped, and weakly as it is.
        """
        formats = [reading.format]
        if reading.format.width == 1 and self._formats():
            formats.append(replace(reading.format, kind="u" if reading.format.kind == "i" else "i"))
        others = [
            replace(reading, format=sample_format, skips_value=skips, swap_iq=swap)
            for sample_format, skips, swap in product(formats, (False, True), (False, True))
        ]
        hits = [_method(trials, sync)(other) for other in others if other != reading]
        return max((h for h in hits if h and h.snr > bar), key=lambda hit: hit.snr, default=None)

    def _coding_options(self, reading: Reading) -> dict[str, Any]:
        options: dict[str, Any] = {}
        if reading.format != self._given.format:
            options["format"] = reading.format.name.removesuffix("_le")
        if reading.skips_value:
            options["skip_bytes"] = self._recording._skip_bytes + reading.format.width
        if reading.swap_iq != self._given.swap_iq:
            options["swap_iq"] = reading.swap_iq
        return options

    def _finding(self, hit: Hit) -> Finding | None:
        reading, settings = hit.reading, self._settings
        options = self._coding_options(reading)
        for name in ("input_rate", "rate", "m", "cell_id"):
            if getattr(reading, name) != getattr(self._given, name):
                options[name] = getattr(reading, name)
        if hit.sync != settings.sync:
            options["sync"] = hit.sync

        resolution = _OFFSET_RESOLUTION * reading.rate
        offset_hz = round((hit.cfo_hz - reading.lo_offset) / resolution) * resolution
        search_hz = (
            min(settings.resolved("max_cfo"), reading.rate / 4) if hit.sync == "burst" else 0
        )
        if abs(offset_hz + settings.lo_offset) > max(search_hz - resolution, resolution):
            room = max(reading.input_rate / 2 - reading.rate / 4, 0)
            options["lo_offset"] = max(-room, min(-offset_hz, room))
            if abs(offset_hz) - room > search_hz - resolution:
                options["max_cfo"] = reading.rate / 4
        if hit.sync == "grid":
            late = _nearest(hit.timing_offset - settings.timing_offset, hit.period)
            if not -1 <= late <= (1 << reading.m) / 8:
                options["timing_offset"] = round(_nearest(hit.timing_offset, hit.period))
        return Finding(options, offset_hz) if options else None


def _method(trials: Trials, sync: str) -> Callable[[Reading], Hit | None]:
    return trials.bursts if sync == "burst" else trials.grid


def _swapped(reading: Reading) -> Reading:
    return replace(reading, swap_iq=not reading.swap_iq)


def _with_other_m(reading: Reading) -> Iterator[Reading]:
    return (replace(reading, m=m) for m in range(MIN_M, MAX_M + 1))


def _at_offsets(trials: Trials, reading: Reading, count: int) -> Iterator[Reading]:
    """In steps across the file's band, the loudest first."""
    step = _OFFSET_STEP * reading.rate
    steps = int(reading.input_rate / 2 / step)
    offsets = step * np.arange(-steps, steps + 1)
    for index in np.argsort(-trials.band_power(reading, offsets), kind="stable")[:count]:
        yield replace(reading, lo_offset=float(offsets[index]))


def _at_loudest_band(trials: Trials, reading: Reading) -> Reading:
    return next(_at_offsets(trials, reading, 1))


def _centred(trials: Trials, hit: Hit) -> Hit:
    """Far from the centre of the search, part of the signal is lost."""
    reading = replace(hit.reading, lo_offset=hit.reading.lo_offset - hit.cfo_hz)
    return (hit.sync == "burst" and trials.bursts(reading)) or hit


def _nearest(samples: float, period: int) -> float:
    """The same place on the grid, from a quarter of a period early, as ``calibrate`` gives it."""
    return (samples + period / 4) % period - period / 4
