"""Timed radios and the air between them, for a cell in one flowgraph."""

import threading
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from rmaccess._internal import check_int, to_seconds, to_timestamp
from rmaccess.air.settings import DEFAULT_RATE_HZ
from rmaccess.sim.radios import Radios

from ._runtime.base import HierBlock, SyncBlock
from ._runtime.messages import RX_TIME

_MAX_RADIOS = 129  # each is a thread
_SAMPLE_BYTES = np.dtype(np.complex64).itemsize


class simulated_radios(HierBlock):
    """USRPs that share no clock. Input i is radio i's UHD sink, and output i its UHD source.

    Radio 0, the access point's, hears all others and they hear it. No stream runs from an input
    to an output, so wiring an output back to an input makes no loop. It does not throttle.

    Args:
        radios: How many, the access point's included.
        rate: Their nominal samples a second.
        snr_db: The mean SNR a chip, of one user or of the sync word.
        frequency: The carrier, in Hz.
        ppm: Each radio's carrier, and its sample clock, are off by up to this much either way.
        latency: The seconds from the antenna to the host, and again back. A burst that leaves
            less is dropped, logged and counted in ``late``.
        filter_delay: How many samples late a radio receives its own transmission.
        paths: Of each link. Each is 3 dB weaker than the one before.
        max_delay: Each path's delay is uniform from 0 to this many chips.
        doppler_hz: The largest Doppler shift, up to 20 Hz, which sets how fast the paths fade.
        seed: Of clocks, paths and noise. None draws one.
    """

    def __init__(
        self,
        radios: int = 2,
        *,
        rate: float = DEFAULT_RATE_HZ,
        snr_db: float = 20,
        frequency: float = 915e6,
        ppm: float = 2.5,
        latency: float = 0.02,
        filter_delay: float = 100,
        paths: int = 3,
        max_delay: float = 4,
        doppler_hz: float = 3,
        seed: int | None = None,
    ) -> None:
        count = check_int("radios", radios, 1, _MAX_RADIOS)
        self._radios = Radios(
            count,
            rate=rate,
            snr_db=snr_db,
            frequency=frequency,
            ppm=ppm,
            latency=latency,
            filter_delay=filter_delay,
            paths=paths,
            max_delay=max_delay,
            doppler_hz=doppler_hz,
            seed=seed,
        )
        streams = gr.io_signature(count, count, _SAMPLE_BYTES)
        super().__init__("simulated_radios", streams, streams)
        turn = threading.Lock()
        source = _Sources(self._radios, turn)
        self._sinks = [_Sink(self._radios, index, turn) for index in range(count)]
        for index, sink in enumerate(self._sinks):
            self.connect((self, index), sink)
            self.connect((source, index), (self, index))

    @property
    def late(self) -> int:
        """How many bursts were dropped."""
        return sum(sink.late for sink in self._sinks)

    def set_snr_db(self, snr_db: float) -> None:
        self._radios.set_snr_db(snr_db)


class _Sources(SyncBlock):
    """One block for all, so that no radio's time runs ahead of another's."""

    def __init__(self, radios: Radios, turn: threading.Lock) -> None:
        super().__init__("simulated_source", None, len(radios.radios) * [np.complex64])
        self._radios = radios
        self._turn = turn

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        count = min(map(len, output_items))
        with self._turn:
            for index, output in enumerate(output_items):
                if not self.nitems_written(index):
                    seconds, fraction = to_timestamp(self._radios.time_of(index))
                    time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
                    self.add_item_tag(index, 0, RX_TIME, time)
                output[:count] = self._radios.receive(index, count)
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
