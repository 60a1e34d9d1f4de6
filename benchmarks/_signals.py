"""Samples for the benchmarks of the radio path, at m = 8 and 20 dB a chip."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

import rmaccess as rm
from rmaccess import air
from rmaccess.sim.channels.profiles import PROFILES, Profile

RATE = 1e6
NOISE_RMS = 0.02 * np.sqrt(2)  # for a user of gain 1
LATEST_START_SAMPLES = 16
GRID_CFO_HZ = 40
BURST_CFO_HZ = 40e3
FLAT = Profile((0,), (0,))

Traffic = tuple[NDArray[np.complex64], list[set[int]]]


def gaussian(rng: np.random.Generator, count: int) -> NDArray[np.complex128]:
    return rng.normal(0, np.sqrt(0.5), (count, 2)) @ np.array([1, 1j])


def noise(rng: np.random.Generator, count: int) -> NDArray[np.complex64]:
    return (NOISE_RMS * gaussian(rng, count)).astype(np.complex64)


def detuned(rng: np.random.Generator, samples: NDArray, most_hz: float) -> NDArray:
    cycles = rng.uniform(-most_hz, most_hz) / RATE
    return samples * np.exp(2j * np.pi * cycles * np.arange(len(samples)))


def bursts(rng: np.random.Generator, count: int, spacing: int) -> Traffic:
    """One user in each, at any frequency that a receiver searches."""
    transmitter, samples = air.Transmitter(), noise(rng, count * spacing)
    sent = rng.choice(rm.id_count(8), count).tolist()
    for row, user_id in zip(samples.reshape(count, -1), sent, strict=True):
        row[-transmitter.length :] += detuned(rng, transmitter.send([user_id]), BURST_CFO_HZ)
    return samples, [{user_id} for user_id in sent]


def grid(rng: np.random.Generator, slots: int, users: int, profile: str) -> Traffic:
    """Each user has its own start, frequency offset and fading, "flat" or of a 3GPP profile."""
    transmitter = air.Transmitter(sync="grid")
    delays_ns, powers_db = PROFILES.get(profile, FLAT)
    delays, powers = np.array(delays_ns) * 1e-9 * RATE, 10 ** (np.array(powers_db) / 10)
    phases = -2j * np.pi * fft.fftfreq(transmitter.length)
    paths = np.sqrt(powers / powers.sum()) * np.exp(np.outer(phases, delays))
    samples, sent = noise(rng, slots * transmitter.length), []
    for row in samples.reshape(slots, -1):
        sent.append(set(rng.choice(rm.id_count(8), users, replace=False).tolist()))
        for user_id in sent[-1]:
            start = np.exp(phases * rng.uniform(0, LATEST_START_SAMPLES))
            response = start * (paths @ gaussian(rng, len(delays)))
            faded = fft.ifft(fft.fft(transmitter.send([user_id])) * response)
            row += detuned(rng, faded, GRID_CFO_HZ)
    return samples, sent
