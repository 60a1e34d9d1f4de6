"""Timed radios with no shared clock, and the air between them."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._internal import check_int, check_real
from ..air.primitives import UNIT_RMS, oscillator
from ..air.settings import DEFAULT_RATE_HZ, MAX_RATE_HZ
from .channels import Channel, draw_paths
from .traffic import noise_power_at

MAX_RADIOS = 1000
# A burst is stretched and faded to first order about its middle, which holds up to these.
_MAX_PPM = 20
_MAX_DOPPLER_HZ = 20
_MAX_DELAY_SAMPLES = 10_000
_LATEST_START_S = 1_800_000_000
_RAYS_A_PATH = 16
_PADDING_SAMPLES = 32


@dataclass(frozen=True)
class _Link:
    """The same both ways. Each path is a sum of rays, which Doppler shifts turn."""

    rays: NDArray[np.complex128]  # (paths, rays)
    shifts_hz: NDArray[np.float64]  # like rays
    delays: NDArray[np.float64]  # (paths,), in samples

    def taps(self, time_s: float) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """The taps at this time, and their change a second."""
        turn = 2j * np.pi * self.shifts_hz
        rays = self.rays * np.exp(turn * time_s)
        return rays.sum(axis=1), (rays * turn).sum(axis=1)


_LEAKAGE = _Link(np.ones((1, 1), np.complex128), np.zeros((1, 1)), np.zeros(1))


@dataclass
class Radio:
    """True time begins with every radio's first sample."""

    start: Fraction  # its device time then
    rate: float  # its true sample rate
    carrier_error_hz: float
    link: _Link  # to radio 0
    rng: np.random.Generator
    samples: int = 0  # received so far
    arriving: list[tuple[int, NDArray[np.complex64]]] = field(default_factory=list)


class Radios:
    """Radio 0 hears all others and they hear it, through fading; each also hears itself.

    Args:
        count: How many radios.
        rate: Their nominal samples a second.
        snr_db: The mean SNR a chip, of one user or of the sync word.
        frequency: The carrier, in Hz.
        ppm: Each radio's carrier, and its sample clock, are off by up to this much either way.
        latency: The seconds that samples take from the antenna to the host, and again back.
        filter_delay: How many samples late a radio receives its own transmission.
        paths: Of each link. Each is 3 dB weaker than the one before.
        max_delay: Each path's delay is uniform from 0 to this many chips.
        doppler_hz: The largest Doppler shift, which sets how fast the paths fade.
    """

    def __init__(
        self,
        count: int,
        *,
        rate: float = DEFAULT_RATE_HZ,
        snr_db: float = 20,
        frequency: float = 915e6,
        ppm: float = 2.5,
        latency: float = 0.02,
        filter_delay: float = 100,
        paths: int = 3,
        max_delay: float = 4,
        doppler_hz: float = 3,
        seed: int | None = None,
    ) -> None:
        count = check_int("the number of radios", count, 1, MAX_RADIOS)
        self._rate = rate = check_real("rate in samples a second", rate, 1, MAX_RATE_HZ)
        frequency = check_real("frequency in Hz", frequency, 0)
        error = 1e-6 * check_real("ppm", ppm, 0, _MAX_PPM)
        self._latency = check_real("latency in seconds", latency, 0)
        self._filter_delay = check_real("filter_delay", filter_delay, 0, _MAX_DELAY_SAMPLES)
        doppler_hz = check_real("doppler_hz", doppler_hz, 0, _MAX_DOPPLER_HZ)
        # A path's rays are equally strong, so that every link has the same mean power.
        rays = Channel("fixed", paths, max_delay)
        self.set_snr_db(snr_db)
        seed = None if seed is None else check_int("seed", seed, 0)
        self.radios = [
            Radio(
                start=Fraction(int(rng.integers(_LATEST_START_S * 10**9)), 10**9),
                rate=rate * (1 + rng.uniform(-error, error)),
                carrier_error_hz=frequency * rng.uniform(-error, error),
                link=_draw_link(rays, doppler_hz, rng),
                rng=rng,
            )
            for rng in map(np.random.default_rng, np.random.SeedSequence(seed).spawn(count))
        ]

    def set_snr_db(self, snr_db: float) -> None:
        # Half of the noise lies outside the signal's band, so each of I and Q has all of N0.
        self._noise_rms = UNIT_RMS * math.sqrt(noise_power_at(snr_db))

    def time_of(self, index: int) -> Fraction:
        """The device time of the next sample that this radio receives."""
        radio = self.radios[index]
        return radio.start + radio.samples / Fraction(self._rate)

    def receive(self, index: int, count: int) -> NDArray[np.complex64]:
        radio = self.radios[index]
        noise = radio.rng.standard_normal(2 * count, np.float32)
        samples = (self._noise_rms * noise).view(np.complex64)
        for start, burst in radio.arriving:
            offset = start - radio.samples
            heard = burst[max(-offset, 0) : max(count - offset, 0)]
            samples[max(offset, 0) :][: len(heard)] += heard
        radio.samples += count
        radio.arriving = [
            (at, burst) for at, burst in radio.arriving if at + len(burst) > radio.samples
        ]
        return samples

    def send(self, index: int, time: Fraction, samples: NDArray[np.complex64]) -> bool:
        """False if the burst comes too late: it is then dropped, as UHD does."""
        if time < self.time_of(index) + Fraction(2 * self._latency):
            return False
        sender = self.radios[index]
        time_s = float(time - sender.start) * self._rate / sender.rate
        spectrum = fft.fft(
            np.concatenate([np.zeros(_PADDING_SAMPLES, np.complex64), samples]),
            fft.next_fast_len(len(samples) + 2 * _PADDING_SAMPLES + self._longest_echo),
        )
        self._carry(sender, sender, _LEAKAGE, time_s, spectrum)
        for receiver in self.radios[:1] if index else self.radios[1:]:
            self._carry(sender, receiver, (sender if index else receiver).link, time_s, spectrum)
        return True

    @property
    def _longest_echo(self) -> int:
        return math.ceil(max(radio.link.delays[-1] for radio in self.radios))

    def _carry(
        self, sender: Radio, receiver: Radio, link: _Link, time_s: float, spectrum: NDArray
    ) -> None:
        size = len(spectrum)
        stretch = receiver.rate / sender.rate - 1
        position = time_s * receiver.rate + self._filter_delay + stretch * size / 2
        start = math.floor(position)
        taps, changes = link.taps(time_s + size / 2 / self._rate)
        ramps = [
            fft.ifftshift(oscillator(-(delay + position - start) / size, -(size // 2), size))
            for delay in link.delays
        ]
        # einsum, because BLAS would keep its threads spinning between calls.
        response, drift = (np.einsum("p,pf->f", each, ramps) for each in (taps, changes))
        change = drift / self._rate - 2j * np.pi * fft.fftfreq(size) * stretch * response
        middle, slope = fft.ifft(spectrum * np.array([response, change], np.complex64))
        cycles = (sender.carrier_error_hz - receiver.carrier_error_hz) / self._rate
        start -= _PADDING_SAMPLES
        heard = (middle + (np.arange(size) - size / 2) * slope) * oscillator(cycles, start, size)
        receiver.arriving.append((start, heard.astype(np.complex64)))


def _draw_link(channel: Channel, doppler_hz: float, rng: np.random.Generator) -> _Link:
    rays, delays = (values[0] for values in draw_paths(channel, (1, _RAYS_A_PATH), rng))
    shifts_hz = doppler_hz * np.cos(2 * np.pi * rng.random(rays.T.shape))
    return _Link(rays.T / math.sqrt(_RAYS_A_PATH), shifts_hz, 2 * delays[0])
