"""Slots from device time."""

import math
from fractions import Fraction

from ..._internal import Grid, takes
from .._waveform.waveform import Waveform
from ..settings import GridSyncSettings
from .slot import Reception
from .synchroniser import Place, Synchroniser


class GridSync(Synchroniser):
    """Cuts a stream into one slot per grid period. With payloads, a period is a whole packet.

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

    def _symbol_starts(self) -> range:
        return range(0, self._waveform.packet_length, self._symbol.period)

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
        grid, period = self._grid, self._symbol.period
        nearest = self._stretch.position_finder(self._timing_offset)
        # The silences before and after the symbol, as far as every cutting of the stream has them.
        quiet_from, quiet_to = self._quiet(self._symbol)
        reach, heard_end = max(self._length - self._lag, self._window_end), self._heard_end()
        times: list[Fraction] = []
        places: list[Place] = []
        while True:
            time = grid.time_of(self._next_number + len(times))
            start, early = nearest(time)
            if start > last_start:
                break
            end = min(start + reach, heard_end)
            before = self._heard(start - period + quiet_from, min(start - period + quiet_to, end))
            after = self._heard(start + quiet_from, min(start + quiet_to, end))
            times.append(time)
            places.append((start, early, 0, *before, *after))
        slots = self._slots(times, places) if places else []
        self._next_number += len(slots)
        self._stretch.forget_before(start - period)
        return slots

    def _slots(self, times: list[Fraction], places: list[Place]) -> list[Reception]:
        stretch, first_index = self._stretch, self._next_number - self._number_of_slot_0
        first, last = places[0][0] - self._symbol.period, places[-1][0]
        found = self._demodulate(places, first, last + max(self._length, self._window_end))
        return [
            Reception(
                index=first_index + slot,
                sample=stretch.sample_at(place[0] - place[1]),
                symbols=symbols,
                measurement=measurement,
                time=times[slot],
                timed=stretch.origin is not None,
                cfo_hz=None,
                gap=self._check_gaps(symbols, place[0], place[0] + self._length),
            )
            for slot, (place, (symbols, measurement)) in enumerate(zip(places, found, strict=True))
        ]
