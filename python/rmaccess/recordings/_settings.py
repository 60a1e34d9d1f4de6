"""The options that a recording carries."""

import math
from dataclasses import replace
from typing import Any

from .._internal import Option, Settings, options_of
from ..air.settings import SyncSettings, TransmitterSettings


def _alone(option: Option) -> Option:
    """Without the limits that other options set: a reader may override those, and checks then."""
    lowest = 0 if option.kind is int else -math.inf  # whole numbers are counts
    return replace(
        option,
        low=lowest if callable(option.low) else option.low,
        high=math.inf if callable(option.high) else option.high,
        given=None,
    )


#: Whatever it takes to make the signal or find it again. SigMF has its own key for radio_rate.
STORED_OPTIONS = {
    name: _alone(option)
    for name, option in {**options_of(TransmitterSettings), **options_of(SyncSettings)}.items()
    if name != "radio_rate"
}


def check_stored(name: str, value: Any) -> Any:
    if name not in STORED_OPTIONS:
        raise ValueError(f"unknown setting {name!r}; there are {', '.join(STORED_OPTIONS)}")
    return None if value is None else STORED_OPTIONS[name].check(value, Settings())


def stored_settings(settings: Settings) -> dict[str, Any]:
    """Those that a recording carries, for SigmfWriter."""
    declared = options_of(type(settings))
    return {name: getattr(settings, name) for name in STORED_OPTIONS if name in declared}
