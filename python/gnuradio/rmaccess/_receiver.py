"""From a radio's samples to users, in one block."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from gnuradio import gr

from rmaccess import Algorithm
from rmaccess._internal import build, takes
from rmaccess.air import BurstSync, GridSync
from rmaccess.air.settings import ReceiverSettings

from ._runtime.base import HierBlock
from ._slot_detector import TagSettings, slot_detector
from ._slot_sync import slot_sync

_SAMPLE_BYTES = np.dtype(np.complex64).itemsize


@dataclass(frozen=True, kw_only=True)
class _BlockSettings(TagSettings, ReceiverSettings):
    pass


class receiver(HierBlock):
    """slot_sync followed by slot_detector, with their arguments and their message ports.

    The ports are ``users``, ``slots``, ``pdus`` and ``status``. With ``tag_output=True`` it also
    puts out the slot vectors, tagged. There is a stream for each of the ``antennas``.
    """

    @takes(_BlockSettings)
    def __init__(self, settings: _BlockSettings) -> None:
        inputs, outputs = settings.antennas, settings.antennas * settings.tag_output
        super().__init__(
            "receiver",
            gr.io_signature(inputs, inputs, _SAMPLE_BYTES),
            gr.io_signature(
                outputs, outputs, settings.tag_output * _SAMPLE_BYTES * settings.packet_chips
            ),
        )
        self._settings = settings
        self._sync = build(slot_sync, settings)
        self._detector = build(slot_detector, settings)
        for antenna in range(inputs):
            self.connect((self, antenna), (self._sync, antenna), (self._detector, antenna))
        for antenna in range(outputs):
            self.connect((self._detector, antenna), (self, antenna))
        for block, port in (
            (self._detector, "users"),
            (self._detector, "slots"),
            (self._detector, "pdus"),
            (self._detector, "status"),
        ):
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)
        self.msg_connect(self._sync, "status", self, "status")

    @property
    def synchroniser(self) -> BurstSync | GridSync:
        """For its counts ``gaps`` and ``lost_samples``."""
        return self._sync.synchroniser

    @property
    def silent(self) -> bool:
        """Whether the samples have stopped coming."""
        return self._sync.silent

    def set_algorithm(self, algorithm: Algorithm) -> None:
        """A ``max_delay`` that was left at None follows the algorithm."""
        max_delay = replace(self._settings, algorithm=algorithm).resolved("max_delay")
        self._detector._change(algorithm=algorithm, max_delay=max_delay)
        self._sync.set_max_delay(max_delay)

    def set_known_ids(self, known_ids: Iterable[int] | None) -> None:
        self._detector.set_known_ids(known_ids)

    def set_false_alarm(self, false_alarm: float | None) -> None:
        self._detector.set_false_alarm(false_alarm)
