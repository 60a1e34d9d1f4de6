"""The air interface as plain classes: arrays in, arrays out, no GNU Radio."""

from ._burst_sync import BurstSync
from ._cell import FRAME_VERSION, AccessPoint, AccessSlot, Device, Outcome, TimedBurst
from ._grid_sync import GridSync
from ._receiver import Receiver
from ._synchroniser import Slot
from ._transmitter import Transmitter
from ._waveform import WAVEFORM_VERSION, Waveform

__all__ = [
    "FRAME_VERSION",
    "WAVEFORM_VERSION",
    "AccessPoint",
    "AccessSlot",
    "BurstSync",
    "Device",
    "GridSync",
    "Outcome",
    "Receiver",
    "Slot",
    "TimedBurst",
    "Transmitter",
    "Waveform",
]
