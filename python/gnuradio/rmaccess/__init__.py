"""GNU Radio blocks for massive random access with Reed-Muller sequences."""

from importlib import import_module
from typing import Any

__all__ = [
    "access_point",
    "device",
    "monitor",
    "preamble_source",
    "receiver",
    "scoreboard",
    "simulated_radios",
    "slot_detector",
    "slot_modulator",
    "slot_sync",
    "traffic_source",
    "transmitter",
]


def __getattr__(name: str) -> Any:
    # Blocks load on first use, so that a flowgraph without a monitor needs no Qt.
    if name in __all__:
        return getattr(import_module(f"._{name}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
