"""The detector as a block."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from rmaccess import (
    Algorithm,
    BatchResult,
    Detector,
)
from rmaccess._internal import (
    DetectorSettings,
    Measurement,
    Option,
    Pacer,
    Settings,
    build,
    detect_measured,
    named_algorithm,
    named_ids,
    takes,
)
from rmaccess.air.settings import PaceSettings

from ._runtime.base import SyncBlock
from ._runtime.detections import DetectionPorts
from ._runtime.measurement_tag import MEASUREMENT_TAG, from_tag
from ._runtime.messages import GAP, SLOT, SLOT_TAG, slot_facts
from ._runtime.status import StatusPort

# Bounds the messages in flight, and how long stop() waits for one call of work().
_MAX_BATCH_SLOTS = 256


@dataclass(frozen=True, kw_only=True)
class TagSettings(Settings):
    tag_output: Annotated[bool, Option("Put out the slots, tagged with their users.")] = False


@dataclass(frozen=True)
class _BlockSettings(TagSettings, PaceSettings, DetectorSettings):
    m: int = 8


class slot_detector(SyncBlock):
    """Finds the users in each vector of 2**m chips and reports them on ``users`` and ``slots``.

    It is a sink, or with ``tag_output=True`` passes the vectors on with one ``rm_user`` tag per
    user. With ``payload_bytes`` a vector is a whole packet, and payloads leave on ``pdus``.
    There is a stream for each of the ``antennas``; the first has the tags about slots and users.
    ``keep_up`` needs slot_sync, whose tags time the slots; it is reported on ``status``.
    """

    @takes(_BlockSettings)
    def __init__(self, settings: _BlockSettings) -> None:
        vectors = settings.antennas * [(np.complex64, settings.packet_chips)]
        super().__init__("slot_detector", vectors, vectors if settings.tag_output else None)
        self._settings_lock = threading.Lock()
        self._settings = settings
        self._change()
        self._ports = DetectionPorts(self)
        self._status = StatusPort(self)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    named_algorithm = staticmethod(named_algorithm)
    named_ids = staticmethod(named_ids)

    def set_algorithm(self, algorithm: Algorithm) -> None:
        self._change(algorithm=algorithm)

    def set_false_alarm(self, false_alarm: float | None) -> None:
        self._change(false_alarm=false_alarm)

    def set_known_ids(self, known_ids: Iterable[int] | None) -> None:
        self._change(known_ids=known_ids)

    def set_noise_power(self, noise_power: float | None) -> None:
        self._change(noise_power=noise_power)

    def set_max_delay(self, max_delay: float) -> None:
        self._change(max_delay=max_delay)

    def _on_start(self) -> None:
        self._pacer = Pacer(self._settings.chips) if self._settings.keep_up else None
        self._stream_s = 0.0

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        streams = [stream[:_MAX_BATCH_SLOTS] for stream in input_items]
        slots = np.stack(streams, axis=1) if len(streams) > 1 else streams[0]
        measurements, signal_s = self._measurements(slots)
        with self._pacer.working_on(signal_s) if self._pacer else nullcontext():
            results = detect_measured(self._detector, slots, measurements, self._pacer)
            self._put_out(streams, results, output_items)
        self._status.report_hurried(int(np.count_nonzero(results.hurried)))
        self._status.wait_for_readers()
        return len(slots)

    def _put_out(
        self, streams: list[NDArray], results: BatchResult, outputs: list[NDArray]
    ) -> None:
        count = len(results)
        tag_offset = self.nitems_written(0) if outputs else None
        for antenna, output in enumerate(outputs):
            output[:count] = streams[antenna]
            for tag in self.get_tags_in_window(antenna, 0, count):
                self.add_item_tag(antenna, tag.offset, tag.key, tag.value, tag.srcid)
        self._ports.publish(results, self._facts(count), tag_offset=tag_offset)

    def _change(self, **changes: Any) -> None:
        """Swaps in a new detector; a refused value leaves the old one running."""
        with self._settings_lock:
            settings = replace(self._settings, **changes)
            self._detector = build(Detector, settings)
            self._settings = settings

    def _measurements(self, slots: NDArray) -> tuple[list[Measurement | None], float]:
        """Also how many seconds of the radio's samples have passed since the last call's slots."""
        first, before_s = self.nitems_read(0), self._stream_s
        measurements: list[Measurement | None] = [None] * len(slots)
        for tag in self.get_tags_in_range(0, first, first + len(slots), MEASUREMENT_TAG):
            chips = slots[tag.offset - first, ..., : self._settings.chips]
            measurements[tag.offset - first], self._stream_s = from_tag(tag.value, chips)
        return measurements, max(self._stream_s - before_s, 0)

    def _facts(self, count: int) -> Iterator[Any]:
        first = self.nitems_read(0)
        tags = self.get_tags_in_range(0, first, first + count, SLOT_TAG)
        tagged = {tag.offset: tag.value for tag in tags if pmt.is_dict(tag.value)}
        for item in range(first, first + count):
            yield _completed(tagged[item], item) if item in tagged else slot_facts(item)


def _completed(facts: Any, item: int) -> Any:
    """Another synchroniser's tag may leave out what every message must have."""
    if not pmt.dict_has_key(facts, SLOT):
        facts = pmt.dict_add(facts, SLOT, pmt.from_uint64(item))
    if not pmt.dict_has_key(facts, GAP):
        facts = pmt.dict_add(facts, GAP, pmt.PMT_F)
    return facts
