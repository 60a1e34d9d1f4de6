"""Two-step access. docs/two-step-access.md is the specification."""

from .access_point import AccessPoint, AccessSlot
from .contention import Outcome
from .device import Device
from .frame import FRAME_VERSION
from .station import TimedBurst

__all__ = ["FRAME_VERSION", "AccessPoint", "AccessSlot", "Device", "Outcome", "TimedBurst"]
