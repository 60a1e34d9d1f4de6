"""Timed radios and the air between them, for a cell in one flowgraph."""

import threading
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from rmaccess._internal import build, options_of, takes, to_seconds, to_timestamp
from rmaccess.sim.radios import Radios
from rmaccess.sim.settings import RadioSettings

from ._runtime.base import HierBlock, SyncBlock
from ._runtime.messages import RX_TIME

_FEWER_RADIOS = replace(options_of(RadioSettings)["radios"], high=129)  # each is a thread
_SAMPLE_BYTES = np.dtype(np.complex64).itemsize


@dataclass(frozen=True)
class _BlockSettings(RadioSettings):
    radios: Annotated[int, _FEWER_RADIOS] = RadioSettings.radios


class simulated_radios(HierBlock):
    """USRPs that share no clock. Input i is radio i's UHD sink, and output i its UHD source.

    Radio 0, the access point's, hears all others and they hear it. No stream runs from an input
    to an output, so wiring an output back to an input makes no loop. It does not throttle.
    Late bursts are logged, and counted in ``late``. Radio 0 receives on ``antennas``: output 0 is
    its first, and the others come after the last radio's output.
    """

    @takes(_BlockSettings)
    def __init__(self, settings: _BlockSettings) -> None:
        count = settings.radios
        self._radios = build(Radios, settings)
        owners = [*range(count), *(settings.antennas - 1) * [0]]
        streams = (gr.io_signature(n, n, _SAMPLE_BYTES) for n in (count, len(owners)))
        super().__init__("simulated_radios", *streams)
        turn = threading.Lock()
        source = _Sources(self._radios, owners, turn)
        self._sinks = [_Sink(self._radios, index, turn) for index in range(count)]
        for index, sink in enumerate(self._sinks):
            self.connect((self, index), sink)
        for index in range(len(owners)):
            self.connect((source, index), (self, index))

    @property
    def late(self) -> int:
        """How many bursts were dropped."""
        return sum(sink.late for sink in self._sinks)

    def set_snr_db(self, snr_db: float) -> None:
        self._radios.set_snr_db(snr_db)


class _Sources(SyncBlock):
    """One block for all, so that no radio's time runs ahead of another's."""

    def __init__(self, radios: Radios, owners: list[int], turn: threading.Lock) -> None:
        super().__init__("simulated_source", None, len(owners) * [np.complex64])
        self._owners = owners  # the radio of each output
        self._radios = radios
        self._turn = turn

    def _on_start(self) -> None:
        self._tells_time = True

    def _on_resume(self) -> None:
        self._tells_time = True  # as a USRP does

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        count = min(map(len, output_items))
        with self._turn:
            for index, radio in enumerate(self._owners if self._tells_time else ()):
                seconds, fraction = to_timestamp(self._radios.time_of(radio))
                time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
                self.add_item_tag(index, self.nitems_written(index), RX_TIME, time)
            first, *others = (
                self._radios.receive(i, count) for i in range(len(self._radios.radios))
            )
        rows = np.atleast_2d(first)
        for output, samples in zip(output_items, [rows[0], *others, *rows[1:]], strict=True):
            output[:count] = samples
        self._tells_time = False
        return count


class _Sink(SyncBlock):
    """Sends what lies from a tag ``tx_time`` to a tag ``tx_eob``."""

    def __init__(self, radios: Radios, index: int, turn: threading.Lock) -> None:
        super().__init__("simulated_sink", [np.complex64], None)
        self._radios = radios
        self._index = index
        self._turn = turn
        self._time: Fraction | None = None
        self._pieces: list[NDArray] = []
        self.late = 0

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        samples, start = input_items[0], 0
        tags = [gr.tag_to_python(tag) for tag in self.get_tags_in_window(0, 0, len(samples))]
        for tag in sorted(tags, key=lambda tag: (tag.offset, tag.key == "tx_eob")):
            offset = tag.offset - self.nitems_read(0)
            if tag.key == "tx_time":
                self._time, self._pieces, start = to_seconds(tag.value), [], offset
            elif tag.key == "tx_eob" and self._time is not None:
                self._send(self._time, np.concatenate([*self._pieces, samples[start : offset + 1]]))
                self._time = None
        if self._time is not None:
            self._pieces.append(samples[start:].copy())
        return len(samples)

    def _send(self, time: Fraction, burst: NDArray[np.complex64]) -> None:
        with self._turn:
            if self._radios.send(self._index, time, burst):
                return
        self.late += 1
        if self.late.bit_count() == 1:  # ever more rarely
            self.logger.warn(f"radio {self._index} dropped a late burst ({self.late} so far)")
