"""What access_point and device share: a timed radio's samples in, tagged bursts out."""

from collections import deque
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from rmaccess._internal import to_seconds
from rmaccess.air import AccessPoint, Device, TimedBurst
from rmaccess.air.settings import StationSettings

from .messages import RX_TIME
from .radio_health import RadioReader
from .receive_tags import RadioInput
from .status import StatusPort
from .timed_output import TimedOutput
from .transmit_tags import tag_burst_end

# A UHD sink blocks until a burst's time. A full output would then keep us from receiving.
_SPARE_FRAMES = 3
_TIMING_TOLERANCE_SAMPLES = 2


class Station(RadioReader):
    """Subclasses turn what the state machine reports into messages, in ``_publish``."""

    def __init__(self, name: str, machine: AccessPoint | Device, settings: StationSettings) -> None:
        super().__init__(name, machine.antennas * [np.complex64], [np.complex64])
        rate, lead = settings.rate, settings.lead
        self._timing_offset = settings.timing_offset
        self._heard_itself: bool | None = None
        self._machine = machine
        self._frame_samples = round(machine.frame_duration * rate)
        self._status = StatusPort(self)
        self._rate = float(rate)
        self._has_run = False
        self._bursts: deque[TimedBurst] = deque()
        self._copied = 0  # of the first burst
        self._output = TimedOutput(self._status, "raise lead")
        self._add_message_input("async_msgs", self._output.on_report)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, round(lead * rate) + _SPARE_FRAMES * self._frame_samples)

    @property
    def late(self) -> int:
        """How many bursts came too late for the radio to send them."""
        return self._output.late

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return ninputs * [0 if self._bursts else 1]

    def general_work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        if not self._bursts and all(map(len, input_items)):
            if not self.nitems_read(0):
                self._check_time_tag()
            with self._input.reading(input_items, self._frame_samples // 2) as (_, reports):
                self._bursts.extend(self._machine.take_bursts())
            self._report_timing()
            self._publish(reports)
            self._status.wait_for_readers()
        return self._put_out(output_items[0])

    def _publish(self, reports: list[Any]) -> None:
        raise NotImplementedError

    def _begin_anew(self) -> None:
        """Readies the state machine for another run, whose stream may have any time."""
        self._machine.flush()

    def _on_start(self) -> None:
        if self._has_run:
            self._begin_anew()
        self._has_run = True
        self._input = RadioInput(self, self._machine, self._rate, self._status)
        self._heard_itself = None
        self._output.restart()
        self._bursts.clear()
        self._copied = 0

    def _on_resume(self) -> None:
        self._output.restart()
        # The radio ended the burst at lock(). Its rest has no time, and would go out at once.
        if self._copied:
            self._bursts.popleft()
            self._copied = 0

    def _check_time_tag(self) -> None:
        if not self.get_tags_in_range(0, 0, 1, RX_TIME):
            text = (
                "the input has no rx_time tag, so time is counted from its first sample; a radio "
                "that cannot time a transmission, such as HackRF, uses burst mode instead"
            )
            self._status.report("no_time", text)

    def _put_out(self, output: NDArray[np.complex64]) -> int:
        produced, written = 0, self.nitems_written(0)
        while self._bursts and produced < len(output):
            time, samples = self._bursts[0]
            if not self._copied:
                self._output.begin_burst(self, written + produced, to_seconds(time))
            piece = samples[self._copied :][: len(output) - produced]
            output[produced : produced + len(piece)] = piece
            produced += len(piece)
            self._copied += len(piece)
            if self._copied == len(samples):
                tag_burst_end(self, written + produced - 1)
                self._bursts.popleft()
                self._copied = 0
        return produced

    def _is_held_up(self) -> bool:
        return bool(self._bursts)

    def _report_timing(self) -> None:
        """Once for each thing that the machine learns of its radio's delay."""
        if self._heard_itself is (hears := self._machine.hears_itself):
            return
        self._heard_itself = hears
        given, measured = self._timing_offset, self._machine.measured_timing_offset
        if measured is None:
            if given is None:
                text = (
                    "this radio does not hear itself, so timing_offset is taken as 0: raise the "
                    "gains, or set it to what `rmaccess calibrate` measures over a cable"
                )
                self._status.report("timing_unknown", text)
        elif given is None:
            self.logger.info(f"timing_offset is {measured:.1f}, as measured")
            self._status.publish("timing_offset", measured=measured)
        elif abs(measured - given) > _TIMING_TOLERANCE_SAMPLES:
            text = (
                f"this radio hears itself {measured:.1f} samples late, but timing_offset is "
                f"{given:g}: set it to {measured:.0f}, or to None to have it measured"
            )
            self._status.report("timing_offset", text, measured=measured)
