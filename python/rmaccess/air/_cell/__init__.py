"""Two-step access. docs/two-step-access.md is the specification."""

from .access_point import AccessPoint, AccessSlot
from .contention import Outcome
from .control import CONTROL_VERSION
from .delivery import QueueFullError
from .device import Device
from .frame import FRAME_VERSION
from .station import TimedBurst

__all__ = [
    "CONTROL_VERSION",
    "FRAME_VERSION",
    "AccessPoint",
    "AccessSlot",
    "Device",
    "Outcome",
    "QueueFullError",
    "TimedBurst",
]
