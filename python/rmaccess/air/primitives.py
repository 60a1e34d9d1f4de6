"""The parts of the air interface that the simulator builds on. They are not promised to users."""

from ._frontend.resampling import oscillator
from ._waveform.symbol import UNIT_RMS

__all__ = ["UNIT_RMS", "oscillator"]
