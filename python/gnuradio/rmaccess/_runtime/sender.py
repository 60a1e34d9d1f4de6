"""What slot_modulator and transmitter share: bursts laid out in time, for either kind of radio."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from rmaccess._internal import Grid, Option, build
from rmaccess.air import Transmitter
from rmaccess.air.settings import BURST_TAIL_SAMPLES, ModulatorSettings, TimingSettings

from .base import BasicBlock
from .schedule import Schedule
from .status import StatusPort
from .timed_output import TimedOutput
from .transmit_tags import Clock, host_clock, read_clock, tag_burst_end

#: How often a block that waits for a burst's time reads the clock.
POLL_MS = 2
_GUARD_PERIODS = Fraction(1, 5)
_PAUSE_PERIODS = _GUARD_PERIODS / 10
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

    _open_until: Fraction | None  # the end so far of a timed burst that may go on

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
        guard = math.floor(_GUARD_PERIODS * grid.period_s * self._radio_rate)
        #: The zeros that a short slot's guard lacks, to push it out of the radio's filters.
        self._padding = max(BURST_TAIL_SAMPLES + self._pause - guard, 0)
        if settings.sync == "grid":
            grid = Grid(transmitter.waveform.packet_length, rate, restarts=self._timed)
        self._schedule = Schedule(grid, transmitter.duration, settings.interval)
        self._restart()

        self._status = StatusPort(self)
        cure = f"raise lead above {settings.lead:g} s, and check that clock gives the radio's time"
        self._output = TimedOutput(self._status, cure)
        self._add_message_input("async_msgs", self._output.on_report)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    @property
    def sent(self) -> int:
        """How many slots have gone out, or are going, since the flowgraph started."""
        return self._sent

    @property
    def late(self) -> int:
        """How many bursts came too late for the radio to send them."""
        return self._output.late

    def set_interval(self, interval: float) -> None:
        self._schedule.interval = replace(self._settings, interval=interval).interval

    def _next_burst(self, earliest: Fraction, latest: Fraction) -> Burst | None:
        raise NotImplementedError

    def _fills_silence(self) -> bool:
        """Whether an untimed stream goes on with zeros when ``_next_burst`` has nothing."""
        raise NotImplementedError

    def _on_start(self) -> None:
        self._output.restart()
        self._restart()

    def _on_resume(self) -> None:
        # The radio ended the burst at lock(). Its rest has no time, and would go out at once.
        if self._timed:
            self._rest, self._open_until = _NOTHING, None
            self._output.restart()

    def _restart(self) -> None:
        self._schedule.restart()
        self._rest = _NOTHING
        self._open_until = None
        self._held: Burst | None = None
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
        burst, self._held = self._held or self._next_audible(earliest), None
        if self._open_until is not None:
            self._join_or_end(self._open_until, burst, earliest)
        elif burst is not None:
            start, samples = burst
            self._output.begin_burst(self, self._written + produced, start - self._advance)
            if self._padding:
                self._rest, self._open_until = samples, start + len(samples) / self._radio_rate
            else:
                pause = self._pause if self._schedule.expects_no_pause else 0
                self._rest = samples[: len(samples) - pause]
        return produced

    def _next_audible(self, earliest: Fraction) -> Burst | None:
        while burst := self._next_burst(earliest, earliest + self._horizon):
            self._sent += 1
            if burst[1].any():
                break
        return burst

    def _join_or_end(self, end: Fraction, burst: Burst | None, earliest: Fraction) -> None:
        """Short slots with no room for padding between them go out as one burst."""
        free = end + (self._padding + self._pause) / self._radio_rate
        if burst is not None and end - 1 / self._radio_rate <= burst[0] < free:
            gap = max(round((burst[0] - end) * self._radio_rate), 0)
            self._rest = np.pad(burst[1], (gap, 0))
            self._open_until = end + len(self._rest) / self._radio_rate
            return
        may_go_on = burst is None and self._fills_silence()
        if may_go_on and end - self._horizon <= earliest + self._horizon < free:
            return
        self._rest = np.zeros(self._padding, np.complex64)
        self._open_until, self._held = None, burst
        if burst is None:
            self._schedule.keep_free_until(free)

    @property
    def _has_samples(self) -> bool:
        """Whether there is more to put out, even if no further slot comes."""
        return bool(len(self._rest) or self._open_until is not None or self._held)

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
        if self._timed and not len(self._rest) and self._open_until is None:
            tag_burst_end(self, self._written + produced + count - 1)
        return produced + count

    def _read_waiting_reports(self) -> None:
        """Those that came after the flowgraph's end."""
        while (message := self.gateway.delete_head_nowait(pmt.intern("async_msgs"))) is not None:
            self._output.on_report(message)
