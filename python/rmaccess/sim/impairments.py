"""What a real transmitter does to its samples."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

# Rapp's model. 2 is usual for a solid-state amplifier.
_SMOOTHNESS = 2
# A synthesiser's phase noise is flat up to its loop's bandwidth, and falls by 20 dB per decade.
_LOOP_BANDWIDTH_HZ = 10e3


def compressed(samples: NDArray[np.complex64], saturation: float) -> NDArray[np.complex64]:
    drive = (np.abs(samples).astype(float) / saturation) ** (2 * _SMOOTHNESS)
    return (samples / (1 + drive) ** (0.5 / _SMOOTHNESS)).astype(np.complex64)


def with_phase_noise(
    samples: NDArray[np.complex64], rms_deg: float, rate: float, rng: np.random.Generator
) -> NDArray[np.complex64]:
    count = len(samples)
    shape = 1 / (1 + (fft.fftfreq(count, 1 / rate) / _LOOP_BANDWIDTH_HZ) ** 2)
    phases = fft.ifft(fft.fft(rng.standard_normal(count)) * np.sqrt(shape / shape.mean())).real
    return (samples * np.exp(1j * math.radians(rms_deg) * phases)).astype(np.complex64)
