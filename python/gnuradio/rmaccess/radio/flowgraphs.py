"""The pieces of the flowgraphs that ``tx``, ``rx`` and ``calibrate`` run."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import blocks, gr, rmaccess

from rmaccess._internal import Settings, build

from .._runtime.base import BasicBlock
from .driver import Radio, Warn
from .request import RadioRequest

# Lets a radio carry on while Python pauses: 65 ms at 8 MS/s.
_BUFFER_SAMPLES = 1 << 19
# Zeros that push the last burst out. A HackRF sends only whole buffers of 131,072 samples, and
# when it stops, its driver drops the 15 that it queues and the few that are on their way.
_FLUSH_SAMPLES = 20 * 131_072


def open_radio(request: RadioRequest, warn: Warn, *, transmit: bool) -> Radio:
    # A GNU Radio may be built with only one of the two.
    if request.kind == "usrp":
        from .usrp import open_usrp

        return open_usrp(request, warn, transmit=transmit)
    from .soapy import open_soapy

    return open_soapy(request, warn, transmit=transmit)


def add_transmitter(
    flowgraph: gr.top_block, radio: Radio, settings: Settings, **schedule: Any
) -> Any:
    """Timed bursts for a USRP; for the rest, whose sinks ignore time tags, a continuous stream."""
    timed = radio.request.kind == "usrp"
    output = (
        {"timed": True, "clock": radio.block.get_time_now}
        if timed
        else {"flush_samples": _FLUSH_SAMPLES}
    )
    transmitter = build(
        rmaccess.transmitter, settings, **schedule, **radio.stream_settings, **output
    )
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
