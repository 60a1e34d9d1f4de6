"""The pieces of the flowgraphs that ``tx``, ``rx`` and ``calibrate`` run."""

import math
import time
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


def late_bursts(transmitter: Any) -> int:
    """After the flowgraph's end. The radio reports on the last bursts only later than that."""
    transmitter._read_waiting_reports()
    return transmitter.late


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


class Reception:
    """A radio and a receiver in a flowgraph, for ``duration`` seconds or for ever."""

    def __init__(
        self, flowgraph: gr.top_block, radio: Radio, settings: Settings, duration: float | None
    ) -> None:
        self.receiver = build(rmaccess.receiver, settings, **radio.stream_settings)
        #: For each antenna, the block and port that give its samples.
        self.outputs: list[tuple[Any, int]] = []
        for antenna in range(radio.request.antennas):
            chain = [(radio.block, antenna)]
            if not radio.keeps_time:
                chain.append((gate := blocks.tag_gate(gr.sizeof_gr_complex), 0))
                gate.set_single_key("rx_time")
            if duration is not None:
                count = max(1, round(duration * radio.sample_rate))
                chain.append((blocks.head(gr.sizeof_gr_complex, count), 0))
            block, port = chain[-1]
            block.set_min_output_buffer(port, _BUFFER_SAMPLES)
            flowgraph.connect(*chain, (self.receiver, antenna))
            self.outputs.append(chain[-1])
        self._radio = radio
        self._deadline = time.monotonic() + (math.inf if duration is None else duration)

    def is_overdue(self) -> bool:
        """``duration`` counts samples, so a silent radio's must be ended by the clock."""
        return self.receiver.silent and time.monotonic() >= self._deadline

    def check_delivered(self) -> None:
        if not self.seconds:
            raise OSError(
                f"the {self._radio.request.kind} delivered no samples; check its cable and power"
            )

    @property
    def seconds(self) -> float:
        """Of samples, so far."""
        return self.outputs[0][0].nitems_written(0) / self._radio.sample_rate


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
