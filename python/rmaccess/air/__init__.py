"""The air interface as plain classes: arrays in, arrays out, no GNU Radio."""

from ._burst_sync import BurstSync
from ._grid_sync import GridSync
from ._receiver import Receiver
from ._synchroniser import Slot
from ._transmitter import Transmitter
from ._waveform import WAVEFORM_VERSION, Waveform

__all__ = [
    "WAVEFORM_VERSION",
    "BurstSync",
    "GridSync",
    "Receiver",
    "Slot",
    "Transmitter",
    "Waveform",
]
