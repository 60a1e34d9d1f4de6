"""The air interface as plain classes: arrays in, arrays out, no GNU Radio."""

from .._internal import PACKET_VERSION
from ._cell import (
    CONTROL_VERSION,
    FRAME_VERSION,
    AccessPoint,
    AccessSlot,
    Device,
    Outcome,
    QueueFullError,
    TimedBurst,
)
from ._receiver import Receiver
from ._sync.burst import BurstSync
from ._sync.grid import GridSync
from ._sync.slot import Slot
from ._transmitter import Transmitter
from ._waveform.waveform import WAVEFORM_VERSION, Waveform

__all__ = [
    "CONTROL_VERSION",
    "FRAME_VERSION",
    "PACKET_VERSION",
    "WAVEFORM_VERSION",
    "AccessPoint",
    "AccessSlot",
    "BurstSync",
    "Device",
    "GridSync",
    "Outcome",
    "QueueFullError",
    "Receiver",
    "Slot",
    "TimedBurst",
    "Transmitter",
    "Waveform",
]
