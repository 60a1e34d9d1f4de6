"""Runs a receiver over a recording, for ``decode``."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ... import SlotResult
from ..._internal import build, hertz
from ...air import Receiver, Slot
from ...air.settings import WHOLE_SIGNAL_SHARE, ReceiverSettings
from ...recordings import Chunk, Recording
from ...recordings.internal import AnnotationWriter, Diagnosis, pair_paths
from ..options.declared import named_as_flags
from ..options.values import refuse_overwrite
from ..output.advice import causes
from ..output.messages import counted, note, warn
from ..output.progress import progress
from ..output.users import Report, user_record

# The most samples that one push may come to after resampling, which bounds its memory.
_MAX_PUSH_SAMPLES = 1 << 18
# How far above the expected count of false alarms the users must be, to be more than that.
_CHANCE_DEVIATIONS = 3

Listener = Callable[[dict[str, Any]], None]


class Decoding:
    def __init__(self, recording: Recording, settings: ReceiverSettings, as_json: bool) -> None:
        self._recording = recording
        self._settings = settings
        self._rate = settings.rate
        self._input_rate = settings.resolved("radio_rate")
        self._receiver = build(Receiver, settings)
        self._report = Report(settings.m, as_json=as_json, payload_bytes=settings.payload_bytes)
        self._diagnosis = Diagnosis(recording, settings)
        self._samples = 0
        self._seconds = 0.0
        # What earlier receivers counted, in a file that changes its rate.
        self._first_sample = self._first_slot = self._next_slot = self._earlier_gaps = 0

    def run(self, listener: Listener | None = None) -> None:
        try:
            self._decode(listener)
        except KeyboardInterrupt:
            # This is how a pipe from a radio ends.
            note(f"interrupted: {self._summary()}")
            self._warn()
            self._advise()
            raise
        self._warn()
        note(self._summary())
        self._advise()

    def run_and_annotate(self, path: Path, *, force: bool) -> None:
        path = pair_paths(path)[0]
        refuse_overwrite(path, force=force)
        lo_offset = self._settings.lo_offset
        with AnnotationWriter(path, self._recording, rate=self._rate, lo_offset=lo_offset) as file:
            self.run(lambda user: file.add(user, self._slot_seconds))
            for warning in file.save():
                warn(warning)
        note(f"wrote {path}")

    @property
    def _slot_seconds(self) -> float:
        waveform = self._receiver.synchroniser.waveform
        length = waveform.burst_length if self._settings.sync == "burst" else waveform.packet_length
        return length / self._rate

    def _decode(self, listener: Listener | None) -> None:
        with progress("decoding", self._recording.length) as show_progress:
            for chunk in self._recording:
                self._follow_rate(chunk, listener)
                step = max(1, int(_MAX_PUSH_SAMPLES * self._input_rate / self._rate))
                time, gap = chunk.time, chunk.gap
                for first in range(0, chunk.samples.shape[-1], step):
                    samples = chunk.samples[..., first : first + step]
                    self._show(self._receiver.push(samples, time=time, gap=gap), listener)
                    time, gap = None, False
                    self._samples += samples.shape[-1]
                    self._seconds += samples.shape[-1] / self._input_rate
                    show_progress(self._samples)
            self._show(self._receiver.flush(), listener)

    def _follow_rate(self, chunk: Chunk, listener: Listener | None) -> None:
        if chunk.sample_rate is None or chunk.sample_rate == self._input_rate:
            return
        self._show(self._receiver.flush(), listener)
        self._earlier_gaps += self._receiver.synchroniser.gaps
        self._first_sample, self._first_slot = self._samples, self._next_slot
        self._input_rate = chunk.sample_rate
        with named_as_flags(radio_rate=f"sample rate from sample {self._samples} on"):
            self._receiver = build(Receiver, replace(self._settings, radio_rate=chunk.sample_rate))

    def _show(self, found: list[tuple[Slot, SlotResult]], listener: Listener | None) -> None:
        scale = self._recording.scale
        for slot, result in found:
            self._next_slot = self._first_slot + slot.index + 1
            facts = {
                "slot": self._first_slot + slot.index,
                "sample": self._first_sample + slot.sample,
                "cfo_hz": slot.cfo_hz,
                "rx_time": slot.rx_time if self._recording.has_device_time else None,
                "gap": slot.gap,
                "invalid": result.invalid,
                "overloaded": result.overloaded,
                "hurried": result.hurried,
            }
            self._report.add_slot(facts)
            for user in result.users:
                taps = [tap * scale for tap in user.taps.ravel().tolist()]
                power_db = user.power_db + 20 * math.log10(scale)
                own = facts | {"cfo_hz": user.cfo_hz, "power_db": power_db}
                record = user_record(own, user.id, user.snr_db, taps, user.delays.tolist())
                record |= self._report.payload_entry(user.payload)
                self._report.add_user(record)
                if listener is not None:
                    listener(record)
        sys.stdout.flush()

    def _warn(self) -> None:
        warnings = self._recording.warnings
        if gaps := self._earlier_gaps + self._receiver.synchroniser.gaps:
            warnings.append(f"samples are missing in {counted(gaps, 'place')}")
        if self._input_rate < WHOLE_SIGNAL_SHARE * self._rate:
            warnings.append(
                f"a recording at {hertz(self._input_rate, 'S/s')} is too narrow for a signal "
                f"{hertz(self._rate / 2)} wide; if the waveform was slower, give its --rate"
            )
        for warning in warnings:
            warn(warning)

    def _summary(self) -> str:
        return self._report.summary(self._settings.sync, self._seconds)

    def _advise(self) -> None:
        users = self._report.users
        by_chance = self._report.slots * (self._settings.false_alarm or 0)
        if users > by_chance + _CHANCE_DEVIATIONS * math.sqrt(by_chance):
            if finding := self._diagnosis.why_distorted():
                warn(f"users may be missed or invented: {causes(finding)}")
            for warning in self._report.payload_warnings():
                warn(warning)
        elif self._diagnosis.is_blank():
            note("the recording holds no signal: its samples are all the same")
        elif finding := self._diagnosis.why_nobody():
            note(f"{'those are likely false alarms' if users else 'the cause'}: {causes(finding)}")
        elif self._seconds < self._slot_seconds and not users:
            note(f"the recording is shorter than one slot; {self._last_resort()}")
        elif not users:
            note(self._last_resort())

    def _last_resort(self) -> str:
        s = self._settings
        used = f"-m {s.m} --rate {s.rate:.10g} --sync {s.sync} --cell-id {s.cell_id}"
        return (
            f"looked with {used} --input-rate {self._input_rate:.10g}; "
            "check these, --lo-offset and --max-cfo against the transmitter and the radio"
            + ("" if s.known_ids is None else "; IDs outside --known-ids are never shown")
        )
