"""Runs a receiver over a recording, for ``decode``."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ... import SlotResult
from ..._internal import build, hertz
from ...air import Receiver, Slot
from ...air.settings import WHOLE_SIGNAL_SHARE, ReceiverSettings
from ...recordings import Recording
from ...recordings.internal import AnnotationWriter, pair_paths
from ..options.values import refuse_overwrite
from ..output.messages import counted, note, warn
from ..output.progress import progress
from ..output.users import Report, user_record

# The most samples that one push may come to after resampling, which bounds its memory.
_MAX_PUSH_SAMPLES = 1 << 18

Listener = Callable[[dict[str, Any]], None]


class Decoding:
    def __init__(self, recording: Recording, settings: ReceiverSettings, as_json: bool) -> None:
        self._recording = recording
        self._settings = settings
        self._rate = settings.rate
        self._input_rate = settings.resolved("radio_rate")
        self._receiver = build(Receiver, settings)
        self._report = Report(settings.m, as_json=as_json)
        self._timed = recording.has_device_time
        self._samples = 0

    def run(self, listener: Listener | None = None) -> None:
        try:
            self._decode(listener)
        except KeyboardInterrupt:
            note(f"interrupted: {self._summary()}")
            raise
        for warning in self._warnings():
            warn(warning)
        note(self._summary())
        if not self._report.users:
            note(self._advice())

    def run_and_annotate(self, path: Path, *, force: bool) -> None:
        path = pair_paths(path)[0]
        refuse_overwrite(path, force=force)
        waveform = self._receiver.synchroniser.waveform
        length = waveform.burst_length if self._settings.sync == "burst" else waveform.period
        sample_count = round(length * self._input_rate / self._rate)
        lo_offset = self._settings.lo_offset
        with AnnotationWriter(path, self._recording, rate=self._rate, lo_offset=lo_offset) as file:
            self.run(lambda user: file.add(user, sample_count))
            file.save()
        note(f"wrote {path}")

    def _decode(self, listener: Listener | None) -> None:
        step = max(1, int(_MAX_PUSH_SAMPLES * self._input_rate / self._rate))
        with progress("decoding", self._recording.length) as show_progress:
            for chunk in self._recording:
                time, gap = chunk.time, chunk.gap
                for first in range(0, len(chunk.samples), step):
                    samples = chunk.samples[first : first + step]
                    self._show(self._receiver.push(samples, time=time, gap=gap), listener)
                    time, gap = None, False
                    self._samples += len(samples)
                    show_progress(self._samples)
            self._show(self._receiver.flush(), listener)

    def _show(self, found: list[tuple[Slot, SlotResult]], listener: Listener | None) -> None:
        scale = self._recording.scale
        for slot, result in found:
            facts = {
                "slot": slot.index,
                "sample": slot.sample,
                "cfo_hz": slot.cfo_hz,
                "rx_time": slot.rx_time if self._timed else None,
                "gap": slot.gap,
                "invalid": result.invalid,
                "overloaded": result.overloaded,
            }
            self._report.add_slot(facts)
            for user in result.users:
                taps = [tap * scale for tap in user.taps.tolist()]
                record = user_record(facts, user.id, user.snr_db, taps, user.delays.tolist())
                self._report.add_user(record)
                if listener is not None:
                    listener(record)
        sys.stdout.flush()

    def _warnings(self) -> list[str]:
        warnings = self._recording.warnings
        if gaps := self._receiver.synchroniser.gaps:
            warnings.append(f"samples are missing in {counted(gaps, 'place')}")
        if self._input_rate < WHOLE_SIGNAL_SHARE * self._rate:
            warnings.append(
                f"a recording at {hertz(self._input_rate, 'S/s')} is too narrow for a signal "
                f"{hertz(self._rate / 2)} wide; if the waveform was slower, give its --rate"
            )
        return warnings

    def _summary(self) -> str:
        return self._report.summary(self._settings.sync, self._samples / self._input_rate)

    def _advice(self) -> str:
        s = self._settings
        used = f"-m {s.m} --rate {s.rate:.10g} --sync {s.sync} --cell-id {s.cell_id}"
        return (
            f"looked with {used} --input-rate {self._input_rate:.10g}; "
            "check these, --lo-offset and --max-cfo against the transmitter and the radio"
        )
