"""What slot_modulator and transmitter share: bursts laid out in time, for either kind of radio."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from rmaccess._internal import Grid, Option, build
from rmaccess.air import Transmitter
from rmaccess.air.settings import ModulatorSettings, TimingSettings

from .base import BasicBlock
from .schedule import Schedule
from .status import StatusPort
from .transmit_tags import (
    Clock,
    host_clock,
    read_clock,
    tag_burst_end,
    tag_burst_start,
    uhd_events,
)

#: How often a block that waits for a burst's time reads the clock.
POLL_MS = 2
_PAUSE_PERIODS = Fraction(1, 50)  # a tenth of the silent guard
_NOTHING: NDArray[np.complex64] = np.empty(0, np.complex64)

#: When a burst starts, in seconds, and its samples.
Burst = tuple[Fraction, NDArray[np.complex64]]


@dataclass(frozen=True, kw_only=True)
class SenderSettings(TimingSettings, ModulatorSettings):
    interval: Annotated[
        float,
        Option(
            "Between the regular slots. With 0 they follow each other directly.",
            unit="seconds",
            low=0,
            high=1e6,
        ),
    ] = 0
    timed: Annotated[
        bool, Option("True puts out only the bursts, tagged for UHD. False fills in zeros.")
    ] = False
    clock: Annotated[
        Clock | None,
        Option("If timed, a function that gives the radio's time.", automatic_help="the host's"),
    ] = None
    lead: Annotated[
        float,
        Option(
            "If timed, how long before its time a burst is handed over, at least.",
            unit="seconds",
            low=0,
            high=10,
            exclusive=True,
        ),
    ] = 0.05


class Sender(BasicBlock):
    """Subclasses say what comes next in ``_next_burst``, and call ``_send`` from their work.

    A burst is decided on only when its time is near, so that nothing waits behind a queue.
    """

    def __init__(self, name: str, in_sig: Any, settings: SenderSettings) -> None:
        super().__init__(name, in_sig, [np.complex64])
        clock = settings.clock
        if clock is not None and not callable(clock):
            raise TypeError(
                f"clock must be a function such as usrp_sink.get_time_now, not {clock!r}"
            )
        self._settings = settings
        self._transmitter = transmitter = build(Transmitter, settings)
        self._timed = settings.timed
        self._clock = clock or host_clock
        self._radio_rate = Fraction(transmitter.radio_rate)
        rate = transmitter.rate
        self._advance = Fraction(settings.timing_offset) / Fraction(rate)
        self._lead = Fraction(settings.lead)
        grid = Grid(transmitter.waveform.period, rate, restarts=self._timed)
        self._horizon = max(self._lead / 2, grid.period_s)
        # A radio needs a moment between one burst's end and the next one's timed start.
        self._pause = math.ceil(_PAUSE_PERIODS * grid.period_s * self._radio_rate)
        self._schedule = Schedule(grid, transmitter.duration, settings.interval)
        self._late = 0
        self._restart()

        self._status = StatusPort(self)
        self._add_message_input("async_msgs", self._on_async_message)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    @property
    def sent(self) -> int:
        """How many slots have gone out, or are going, since the flowgraph started."""
        return self._sent

    @property
    def late(self) -> int:
        """How often the radio has reported a burst that came too late to be sent."""
        return self._late

    def set_interval(self, interval: float) -> None:
        self._schedule.interval = replace(self._settings, interval=interval).interval

    def _next_burst(self, earliest: Fraction, latest: Fraction) -> Burst | None:
        raise NotImplementedError

    def _fills_silence(self) -> bool:
        """Whether an untimed stream goes on with zeros when ``_next_burst`` has nothing."""
        raise NotImplementedError

    def _on_start(self) -> None:
        self._restart()

    def _on_resume(self) -> None:
        # The radio ended the burst at lock(). Its rest has no time, and would go out at once.
        if self._timed:
            self._rest = _NOTHING

    def _restart(self) -> None:
        self._schedule.restart()
        self._rest = _NOTHING
        self._sent = self._written = 0

    def _send(self, output: NDArray[np.complex64]) -> int:
        begin = self._begin_timed if self._timed else self._begin_untimed
        produced = 0
        while produced < len(output):
            if not len(self._rest):
                produced = begin(output, produced)
                if not len(self._rest):
                    break
            produced = self._copy_rest(output, produced)
        self._written += produced
        return produced

    def _begin_timed(self, output: NDArray[np.complex64], produced: int) -> int:
        earliest = read_clock(self._clock) + self._lead + self._advance
        while burst := self._next_burst(earliest, earliest + self._horizon):
            start, samples = burst
            self._sent += 1
            if samples.any():
                pause = self._pause if self._schedule.expects_no_pause else 0
                self._rest = samples[: len(samples) - pause]
                tag_burst_start(self, self._written + produced, start - self._advance)
                break
        return produced

    def _begin_untimed(self, output: NDArray[np.complex64], produced: int) -> int:
        """Writes the zeros before the next burst."""
        now, end = self._written + produced, self._written + len(output)
        burst = self._next_burst((now - Fraction(1, 2)) / self._radio_rate, end / self._radio_rate)
        if burst is None:
            resume = len(output) if self._fills_silence() else produced
        else:
            start, self._rest = burst
            self._sent += 1
            resume = max(round(start * self._radio_rate), now) - self._written
        output[produced:resume] = 0
        return resume

    def _copy_rest(self, output: NDArray[np.complex64], produced: int) -> int:
        count = min(len(self._rest), len(output) - produced)
        output[produced : produced + count] = self._rest[:count]
        self._rest = self._rest[count:]
        if self._timed and not len(self._rest):
            tag_burst_end(self, self._written + produced + count - 1)
        return produced + count

    def _on_async_message(self, message: Any) -> None:
        events = uhd_events(message)
        if "time_error" in events:
            self._late += 1
            text = (
                f"a burst was late and the radio dropped it ({self._late} so far): raise lead "
                f"above {float(self._lead):g} s, and check that clock gives the radio's time"
            )
            self._status.report("late_burst", text, late=self._late)
        if "underflow" in events or "underflow_in_packet" in events:
            self._status.report("underflow", "the radio ran out of samples: lower the rate")
