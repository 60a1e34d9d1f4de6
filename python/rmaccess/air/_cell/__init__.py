"""Two-step access. docs/two-step-access.md is the specification."""

from ._access_point import AccessPoint, AccessSlot
from ._contention import Outcome
from ._device import Device
from ._frame import FRAME_VERSION
from ._station import TimedBurst

__all__ = ["FRAME_VERSION", "AccessPoint", "AccessSlot", "Device", "Outcome", "TimedBurst"]
