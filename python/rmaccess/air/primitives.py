"""The parts of the air interface that the simulator builds on. They are not promised to users."""

import numpy as np
from numpy.typing import NDArray

from ._frontend.resampling import oscillator
from ._waveform.symbol import UNIT_RMS, Symbol
from ._waveform.waveform import Waveform

__all__ = ["UNIT_RMS", "Symbol", "oscillator", "scrambling_sequence"]


def scrambling_sequence(m: int) -> NDArray[np.complex128]:
    """A device's, in cell 0."""
    return Waveform(m)._scrambling
