"""What the air and real radios do to samples. Rates are 1 MS/s unless given."""

from functools import cache

import numpy as np
from scipy import fft, signal

from rmaccess.sim.channels.profiles import PROFILES

RATE = 1e6
#: A unit-gain user's power per sample, which the specification fixes.
USER_POWER = 0.2**2
#: How late a user on the grid may start.
LATEST_START_SAMPLES = 16


def random_ids(rng, count, m=8):
    return [int(i) for i in rng.choice(1 << (m * (m - 1) // 2), count, replace=False)]


def gaussian(rng, shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def noise(rng, shape, snr_db, user_power=USER_POWER):
    """White noise that gives a user this SNR per chip. Half of it is outside the signal's band."""
    return gaussian(rng, shape) * np.sqrt(2 * user_power / 10 ** (snr_db / 10))


def padded(samples, before, after):
    return np.concatenate([np.zeros(before), samples, np.zeros(after)])


def _delay_responses(delays, length):
    return np.exp(-2j * np.pi * np.multiply.outer(delays, fft.fftfreq(length)))


def delayed(samples, delay, response=1):
    """By any real number of samples, for which the end must be silent.

    They also pass through ``response``, a gain for each FFT bin, or a row of them per antenna.
    """
    return fft.ifft(fft.fft(samples) * response * _delay_responses(delay, len(samples)))


def echoed(samples, taps, delays):
    """``taps`` is by path, or by antenna and path."""
    paths = _delay_responses(delays, len(samples))
    return fft.ifft(fft.fft(samples) * np.einsum("...p,pn->...n", taps, paths))


@cache
def _profile_paths(profile, length, rate):
    delays_ns, powers_db = np.array([[0], [0]] if profile == "flat" else PROFILES[profile])
    amplitudes = 10 ** (powers_db / 20) / np.linalg.norm(10 ** (powers_db / 20))
    return amplitudes[:, np.newaxis] * _delay_responses(delays_ns * 1e-9 * rate, length)


def fading(rng, profile, length, *, antennas=1, rate=RATE):
    """By antenna and FFT bin: a draw of a 3GPP profile, or of "flat", one Rayleigh path."""
    paths = _profile_paths(profile, length, rate)
    return np.einsum("ap,pn->an", gaussian(rng, (antennas, len(paths))), paths)


def detuned(samples, hz, rate=RATE):
    return samples * np.exp(2j * np.pi * hz / rate * np.arange(np.shape(samples)[-1]))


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
