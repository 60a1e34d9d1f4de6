"""Saves a radio's samples as SigMF."""

from pathlib import Path

import numpy as np
import pmt
from numpy.typing import NDArray

from rmaccess.air.settings import ReceiverSettings
from rmaccess.recordings import SigmfWriter
from rmaccess.recordings.internal import stored_settings

from .._runtime.base import WORK_DONE, SyncBlock
from .driver import Radio

_RX_TIME, _RX_RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")


def radio_writer(
    path: Path, radio: Radio, settings: ReceiverSettings, *, force: bool
) -> SigmfWriter:
    return SigmfWriter(
        path,
        radio.sample_rate,
        settings=stored_settings(settings),
        frequency=radio.request.frequency + settings.lo_offset,
        description=f"Received on {radio}",
        overwrite=force,
    )


class Recorder(SyncBlock):
    """Writes a radio's samples, and what its tags say of time and overflows."""

    def __init__(self, writer: SigmfWriter, antennas: int = 1) -> None:
        super().__init__("recorder", antennas * [np.complex64], None)
        self._writer = writer

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        samples = np.array(input_items) if len(input_items) > 1 else input_items[0]
        first, count = self.nitems_read(0), len(input_items[0])
        times, rates = (
            {tag.offset - first: tag for tag in self.get_tags_in_window(0, 0, count, key)}
            for key in (_RX_TIME, _RX_RATE)
        )
        starts = sorted({0, *times, *rates})
        try:
            for start, end in zip(starts, [*starts[1:], count], strict=True):
                time = pmt.to_python(times[start].value) if start in times else None
                # We never retune, so a later rx_rate means an overflow.
                self._writer.write(samples[..., start:end], time=time, gap=start in rates)
        except OSError as error:
            self.error = OSError(f"cannot go on recording: {error.strerror or error}")
            return WORK_DONE
        return count
