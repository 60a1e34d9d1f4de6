"""What a synchroniser hands to a Detector beside the chips."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(eq=False)
class Measurement:
    """With it, a Detector knows the noise, and can fit each user's frequency offset."""

    #: The chips of a time in which nobody sent, at the power of a whole symbol: antenna, chip.
    silence: NDArray[np.complex64]
    silence_length: float  # in symbols; 0 if none was heard
    scrambling: NDArray[np.complex64]  # the symbol's subcarriers over the chips
    subcarrier_hz: float
    cfo_hz: float  # already taken off the chips
    full_scale_db: float  # the power of a user of tap 1

    def nothing(self) -> "Measurement":
        """For a slot without a measurement, among slots with one."""
        return Measurement(self.silence, 0, 0 * self.scrambling, 0, 0, 0)


def kernel_arrays(measurements: Sequence[Measurement]) -> dict[str, NDArray]:
    return {
        "silence": np.array([each.silence for each in measurements], np.complex64),
        "silence_length": np.array([each.silence_length for each in measurements], np.float32),
        "scrambling": np.array([each.scrambling for each in measurements], np.complex64),
    }


def convert_units(found: dict[str, NDArray], measurements: Sequence[Measurement]) -> None:
    """From the kernel's subcarriers and taps to the radio's Hz and full scale."""
    scales = [(each.subcarrier_hz, each.cfo_hz, each.full_scale_db) for each in measurements]
    subcarrier_hz, cfo_hz, full_scale_db = np.repeat(scales, np.diff(found["user_offsets"]), 0).T
    found["cfo_hz"] = cfo_hz + subcarrier_hz * found["cfo_hz"]
    found["power_db"] += full_scale_db
