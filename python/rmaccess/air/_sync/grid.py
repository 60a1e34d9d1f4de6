"""Slots from device time."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._internal import Grid, takes
from .._waveform.waveform import Waveform
from ..settings import GridSyncSettings
from .slot import Reception
from .synchroniser import Synchroniser


@dataclass(frozen=True)
class _Period:
    number: int  # on the grid
    time: Fraction
    start: int  # the position nearest to where it arrives
    early: float  # how many samples before that


class GridSync(Synchroniser):
    """Cuts a stream into one slot a grid period. With payloads, a period is a whole packet.

    With device time the grid restarts at every whole second, and slot 0 is the first whole
    period. Without, the periods follow each other from sample 0.
    """

    @takes(GridSyncSettings)
    def __init__(self, settings: GridSyncSettings) -> None:
        waveform = Waveform(
            settings.m, cell_id=settings.cell_id, payload_symbols=settings.symbols - 1
        )
        super().__init__(waveform, settings, max_cfo=0)
        symbol = self._symbol
        self._symbol_starts = range(0, waveform.packet_length, symbol.period)
        self._timed_grid = Grid(waveform.packet_length, self._rate, restarts=True)
        self._untimed_grid = Grid(waveform.packet_length, self._rate, restarts=False)
        # A period is over when its time is, so that a timing offset holds no slot back.
        silence = symbol.period - symbol.active
        self._length = waveform.packet_length - min(max(round(self._timing_offset), 0), silence)
        self._lag = (
            self._filter.lookahead
            + math.ceil(self._converter.lookahead * self._converter.ratio)
            + 1
        )
        self._next_number = self._number_of_slot_0 = 0
        self._start(continues=False)

    @property
    def _window_end(self) -> int:
        return self._symbol_starts[-1] + self._window_start + self._symbol.fft_size

    @property
    def _grid(self) -> Grid:
        return self._untimed_grid if self._stretch.origin is None else self._timed_grid

    def _start(self, *, continues: bool) -> None:
        if continues:
            # The period in which the samples resume, unless they resume just as the next begins.
            over = self._stretch.time_at(Fraction(1, 2) - self._length - self._timing_offset)
            self._next_number = max(self._next_number, self._grid.first_from(over))
        else:
            next_index = self._next_number - self._number_of_slot_0
            self._next_number = self._grid.first_from(self._stretch.time_at(Fraction(-1, 2)))
            self._number_of_slot_0 = self._next_number - next_index

    def _adopts(self, time: Fraction) -> bool:
        next_time = self._grid.time_of(self._next_number)
        if self._stretch.ticks_to(time) or next_time != self._timed_grid.time_of(self._next_number):
            return False
        self._stretch.set_time(time)
        return True

    def _take_slots(self) -> list[Reception]:
        stretch = self._stretch
        return self._take_up_to(
            min(stretch.end - self._length, stretch.buffer.end - self._window_end)
        )

    def _take_last_slots(self, *, broken: bool) -> list[Reception]:
        end = self._stretch.end
        return self._take_up_to(math.ceil(end) - 1 if broken else end - self._window_end)

    def _take_up_to(self, last_start: float) -> list[Reception]:
        periods = []
        while (period := self._period(self._next_number)).start <= last_start:
            periods.append(period)
            self._next_number += 1
        slots = self._slots(periods) if periods else []
        self._stretch.forget_before(period.start - self._symbol.period)
        return slots

    def _period(self, number: int) -> _Period:
        time = self._grid.time_of(number)
        position = self._stretch.position_at(time) + self._timing_offset
        start = round(position)
        return _Period(number, time, start, float(start - position))

    def _silences(self, start: int) -> list[NDArray[np.complex64]]:
        """Those before and after the symbol, as far as every cutting of the stream has them."""
        symbol = self._symbol
        quiet = self._quiet(symbol, start - symbol.period), self._quiet(symbol, start)
        end = max(self._length - self._lag, self._window_end)
        return [
            self._stretch.buffer.read(part.start, len(part))
            for part in self._heard(quiet, start + end)
        ]

    def _slots(self, periods: list[_Period]) -> list[Reception]:
        stretch, size = self._stretch, self._symbol.fft_size
        windows = [
            [
                stretch.buffer.read(p.start + start + self._window_start, size)
                for start in self._symbol_starts
            ]
            for p in periods
        ]
        silences = [self._silences(period.start) for period in periods]
        early = [period.early for period in periods]
        found = self._demodulate(np.array(windows).swapaxes(1, 2), silences, early)
        return [
            Reception(
                index=period.number - self._number_of_slot_0,
                sample=stretch.sample_at(period.start - period.early),
                symbols=symbols,
                measurement=measurement,
                time=period.time,
                timed=stretch.origin is not None,
                cfo_hz=None,
                gap=self._check_gaps(symbols, period.start, period.start + self._length),
            )
            for period, (symbols, measurement) in zip(periods, found, strict=True)
        ]
