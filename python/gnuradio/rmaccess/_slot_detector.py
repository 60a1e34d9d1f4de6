"""The detector as a block."""

import threading
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from rmaccess import (
    Algorithm,
    Detector,
)
from rmaccess._internal import (
    DetectorSettings,
    Measurement,
    Option,
    Settings,
    build,
    detect_measured,
    named_algorithm,
    takes,
)

from ._runtime.base import SyncBlock
from ._runtime.measurement_tag import MEASUREMENT_TAG, from_tag
from ._runtime.messages import GAP, SLOT, SLOT_TAG, slot_facts
from ._runtime.ports import DetectionPorts

# Bounds the messages in flight, and how long stop() waits for one call of work().
_MAX_BATCH_SLOTS = 256


@dataclass(frozen=True, kw_only=True)
class TagSettings(Settings):
    tag_output: Annotated[bool, Option("Put out the slots, tagged with their users.")] = False


@dataclass(frozen=True)
class _BlockSettings(TagSettings, DetectorSettings):
    m: int = 8


class slot_detector(SyncBlock):
    """Finds the users in each vector of 2**m chips and reports them on ``users`` and ``slots``.

    It is a sink, or with ``tag_output=True`` passes the vectors on with one ``rm_user`` tag a
    user. With ``payload_bytes`` a vector is a whole packet, and payloads leave on ``pdus``.
    There is a stream for each of the ``antennas``; the first has the tags about slots and users.
    """

    @takes(_BlockSettings)
    def __init__(self, settings: _BlockSettings) -> None:
        vectors = settings.antennas * [(np.complex64, settings.packet_chips)]
        super().__init__("slot_detector", vectors, vectors if settings.tag_output else None)
        self._settings_lock = threading.Lock()
        self._settings = settings
        self._change()
        self._ports = DetectionPorts(self, pdus=True)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    named_algorithm = staticmethod(named_algorithm)

    def set_algorithm(self, algorithm: Algorithm) -> None:
        self._change(algorithm=algorithm)

    def set_false_alarm(self, false_alarm: float | None) -> None:
        self._change(false_alarm=false_alarm)

    def set_noise_power(self, noise_power: float | None) -> None:
        self._change(noise_power=noise_power)

    def set_max_delay(self, max_delay: float) -> None:
        self._change(max_delay=max_delay)

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        streams = [stream[:_MAX_BATCH_SLOTS] for stream in input_items]
        slots = np.stack(streams, axis=1) if len(streams) > 1 else streams[0]
        results = detect_measured(self._detector, slots, self._measurements(slots))
        tag_offset = self.nitems_written(0) if output_items else None
        for antenna, output in enumerate(output_items):
            output[: len(slots)] = streams[antenna]
            for tag in self.get_tags_in_window(antenna, 0, len(slots)):
                self.add_item_tag(antenna, tag.offset, tag.key, tag.value, tag.srcid)
        self._ports.publish(results, self._facts(len(slots)), tag_offset=tag_offset)
        return len(slots)

    def _change(self, **changes: Any) -> None:
        """Swaps in a new detector; a refused value leaves the old one running."""
        with self._settings_lock:
            settings = replace(self._settings, **changes)
            self._detector = build(Detector, settings)
            self._settings = settings

    def _measurements(self, slots: NDArray) -> list[Measurement | None]:
        first = self.nitems_read(0)
        measurements: list[Measurement | None] = [None] * len(slots)
        for tag in self.get_tags_in_range(0, first, first + len(slots), MEASUREMENT_TAG):
            chips = slots[tag.offset - first, ..., : self._settings.chips]
            measurements[tag.offset - first] = from_tag(tag.value, chips)
        return measurements

    def _facts(self, count: int) -> list[Any]:
        first = self.nitems_read(0)
        tags = self.get_tags_in_range(0, first, first + count, SLOT_TAG)
        tagged = {tag.offset: tag.value for tag in tags if pmt.is_dict(tag.value)}
        return [
            _completed(tagged[item], item) if item in tagged else slot_facts(item)
            for item in range(first, first + count)
        ]


def _completed(facts: Any, item: int) -> Any:
    """Another synchroniser's tag may leave out what every message must have."""
    if not pmt.dict_has_key(facts, SLOT):
        facts = pmt.dict_add(facts, SLOT, pmt.from_uint64(item))
    if not pmt.dict_has_key(facts, GAP):
        facts = pmt.dict_add(facts, GAP, pmt.PMT_F)
    return facts
