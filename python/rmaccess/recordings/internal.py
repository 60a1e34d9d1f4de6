"""What the commands and the radios need of recordings, and users are not promised."""

from typing import Any

from .._internal import Settings, options_of
from ._annotations import AnnotationWriter
from ._metadata import _SETTING_CHECKS
from ._recording import has_device_time
from ._writer import pair_paths

__all__ = ["AnnotationWriter", "has_device_time", "pair_paths", "stored_settings"]


def stored_settings(settings: Settings) -> dict[str, Any]:
    """Those that a recording carries, for SigmfWriter."""
    declared = options_of(type(settings))
    return {name: getattr(settings, name) for name in _SETTING_CHECKS if name in declared}
