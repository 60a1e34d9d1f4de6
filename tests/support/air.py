"""What the air and real radios do to samples. Rates are 1 MS/s unless given."""

import numpy as np
from scipy import fft, signal

RATE = 1e6
#: A unit-gain user's power a sample, which the specification fixes.
USER_POWER = 0.2**2


def random_ids(rng, count, m=8):
    return [int(i) for i in rng.choice(1 << (m * (m - 1) // 2), count, replace=False)]


def gaussian(rng, count):
    return (rng.standard_normal(count) + 1j * rng.standard_normal(count)) / np.sqrt(2)


def noise(rng, count, snr_db, user_power=USER_POWER):
    """White noise that gives a user this SNR a chip. Half of it lies outside the signal's band."""
    return gaussian(rng, count) * np.sqrt(2 * user_power / 10 ** (snr_db / 10))


def padded(samples, before, after):
    return np.concatenate([np.zeros(before), samples, np.zeros(after)])


def delayed(samples, delay):
    """By any real number of samples. The end must be silent for that long."""
    return fft.ifft(fft.fft(samples) * np.exp(-2j * np.pi * fft.fftfreq(len(samples)) * delay))


def echoed(samples, taps, delays):
    return sum(tap * delayed(samples, delay) for tap, delay in zip(taps, delays, strict=True))


def detuned(samples, hz, rate=RATE):
    return samples * np.exp(2j * np.pi * hz / rate * np.arange(len(samples)))


def clock_offset(samples, ppm):
    """As sampled by a clock that is slow by ``ppm``."""
    fine = signal.resample(samples, 16 * len(samples))
    at = 16 * np.arange(len(samples)) * (1 + ppm * 1e-6)
    return np.interp(at, np.arange(len(fine)), fine)


def eight_bit(samples):
    scale = 100 / np.abs(samples).max()
    return np.round(samples * scale) / scale


def iq_imbalance(samples, gain_db, degrees):
    angle = np.radians(degrees)
    quadrature = samples.imag * np.cos(angle) + samples.real * np.sin(angle)
    return samples.real + 1j * 10 ** (gain_db / 20) * quadrature


def clipped(samples, limit):
    return np.clip(samples.real, -limit, limit) + 1j * np.clip(samples.imag, -limit, limit)


def push_all(receiver, samples):
    return receiver.push(samples) + receiver.flush()


def ids_of(result):
    return {user.id for user in result.users}


def mismatch(chips, sent):
    """The share of a slot vector's power that one gain times ``sent`` does not explain."""
    return 1 - abs(np.vdot(sent, chips)) ** 2 / (np.vdot(sent, sent) * np.vdot(chips, chips)).real
