"""The pieces of the flowgraphs that ``tx``, ``rx`` and ``calibrate`` run."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, rmaccess
from gnuradio.rmaccess._runtime.base import WORK_DONE, BasicBlock, SyncBlock, first_error
from numpy.typing import NDArray

from ..recordings import SigmfWriter
from ._radio import Radio
from ._radio_options import RadioRequest
from ._report import note

_POLL_S = 0.05
# Lets a radio carry on while Python pauses: 65 ms at 8 MS/s.
_BUFFER_SAMPLES = 1 << 19
# Zeros that push the last burst out. A HackRF sends only whole buffers of 131,072 samples, and
# when it stops, its driver drops the 15 that it queues and the few that are on their way.
_FLUSH_SAMPLES = 20 * 131_072
_RX_TIME, _RX_RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")


def open_radio(request: RadioRequest, *, transmit: bool) -> Radio:
    # A GNU Radio may be built with only one of the two.
    if request.kind == "usrp":
        from ._usrp import open_usrp

        return open_usrp(request, transmit=transmit)
    from ._soapy import open_soapy

    return open_soapy(request, transmit=transmit)


def add_transmitter(flowgraph: gr.top_block, radio: Radio, **settings: Any) -> Any:
    """Timed bursts for a USRP; for the rest, whose sinks ignore time tags, a continuous stream."""
    timed = radio.request.kind == "usrp"
    output = (
        {"timed": True, "clock": radio.block.get_time_now}
        if timed
        else {"flush_samples": _FLUSH_SAMPLES}
    )
    transmitter = rmaccess.transmitter(**settings, **radio.stream_settings, **output)
    flowgraph.connect(transmitter, radio.block)
    if timed:
        flowgraph.msg_connect(radio.block, "async_msgs", transmitter, "async_msgs")
    return transmitter


def add_source(flowgraph: gr.top_block, radio: Radio, duration: float | None) -> Any:
    """The block whose output is the radio's samples, for ``duration`` seconds or for ever."""
    source = radio.block
    if duration is not None:
        source = blocks.head(gr.sizeof_gr_complex, max(1, round(duration * radio.sample_rate)))
        flowgraph.connect(radio.block, source)
    source.set_min_output_buffer(0, _BUFFER_SAMPLES)
    return source


def radio_writer(path: Path, radio: Radio, settings: dict[str, Any], *, force: bool) -> SigmfWriter:
    offset = radio.request.digital_lo_offset
    return SigmfWriter(
        path,
        radio.sample_rate,
        settings=settings | {"lo_offset": offset},
        frequency=radio.request.frequency + offset,
        description=f"Received on {radio}",
        overwrite=force,
    )


class Listener(BasicBlock):
    """Hands each message of a receiver's ports to a function, as a Python value."""

    def __init__(
        self, flowgraph: gr.top_block, receiver: Any, **handlers: Callable[[Any], None]
    ) -> None:
        super().__init__("listener", None, None)
        #: Whether the receiver has ended, which a transmitter beside it does not notice.
        self.ended = False
        for port, handler in handlers.items():
            self._listen(port, handler)
            flowgraph.msg_connect(receiver, port, self, port)

    def _on_stop(self) -> None:
        self.ended = True

    def _listen(self, port: str, handler: Callable[[Any], None]) -> None:
        def hand_over(message: Any) -> None:
            try:
                handler(pmt.to_python(message))
            except OSError as error:  # such as a closed pipe, which `run` raises
                self.error = error

        self._add_message_input(port, hand_over)


class Recorder(SyncBlock):
    """Writes a radio's samples, and what its tags say of time and overflows."""

    def __init__(self, writer: SigmfWriter) -> None:
        super().__init__("recorder", [np.complex64], None)
        self._writer = writer

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        samples, first = input_items[0], self.nitems_read(0)
        times, rates = (
            {tag.offset - first: tag for tag in self.get_tags_in_window(0, 0, len(samples), key)}
            for key in (_RX_TIME, _RX_RATE)
        )
        starts = sorted({0, *times, *rates})
        try:
            for start, end in zip(starts, [*starts[1:], len(samples)], strict=True):
                time = pmt.to_python(times[start].value) if start in times else None
                # We never retune, so a later rx_rate means an overflow.
                self._writer.write(samples[start:end], time=time, gap=start in rates)
        except OSError as error:
            self.error = OSError(f"cannot go on recording: {error.strerror or error}")
            return WORK_DONE
        return len(samples)


def run(flowgraph: gr.top_block, banner: str, is_done: Callable[[], bool] = lambda: False) -> bool:
    """Runs until the end, ``is_done``, or Ctrl-C, and says whether it was Ctrl-C."""
    with _noting_signals() as signals:
        note(banner)
        flowgraph.start()
        waiter = threading.Thread(target=flowgraph.wait, daemon=True)
        waiter.start()
        while waiter.is_alive() and not (signals or is_done() or first_error(flowgraph)):
            waiter.join(_POLL_S)
        flowgraph.stop()
        waiter.join()
    if error := first_error(flowgraph):
        raise error
    return bool(signals)


@contextmanager
def _noting_signals() -> Iterator[list[int]]:
    signals: list[int] = []

    def note_signal(number: int, frame: object) -> None:
        signals.append(number)
        signal.signal(number, signal.SIG_DFL)  # a second one ends a radio that will not stop

    before = {n: signal.signal(n, note_signal) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield signals
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
