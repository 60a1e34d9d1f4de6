"""The monitor: its block, what it remembers, and its widgets."""

from .block import monitor

__all__ = ["monitor"]
