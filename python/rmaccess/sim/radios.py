"""Timed radios with no shared clock, and the air between them."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._internal import build, takes
from ..air.primitives import UNIT_RMS, oscillator
from .channels import Channel
from .channels.fading import Rays, draw_link
from .impairments import compressed, with_phase_noise
from .settings import RadioSettings
from .slots import noise_power_at

_LATEST_START_S = 1_800_000_000
_PADDING_SAMPLES = 32
# Taps are interpolated linearly while a ray turns by this much, which is right to 0.04² / 8.
_STEP_RADIANS = 0.04
_STEPS_AT_ONCE = 4096


@dataclass(frozen=True)
class _Link:
    """Between two antennas, the same both ways."""

    rays: Rays
    delays: NDArray[np.float64]  # (paths,), in samples

    def taps(self, time_s: float, count: int, rate: float) -> NDArray[np.complex64]:
        """Of shape (paths, count): their values at each sample from this time on."""
        radians = 2 * np.pi * np.abs(self.rays.shifts_hz).max() * count / rate
        steps = min(int(radians / _STEP_RADIANS) + 1, count)
        stride = -(-count // steps)
        times_s = time_s + np.arange(0, count + stride, stride) / rate
        pieces = np.array_split(times_s, len(times_s) // _STEPS_AT_ONCE + 1)
        known = np.concatenate([self.rays.taps_at(piece) for piece in pieces], dtype=np.complex64)
        ends = known.T[..., np.newaxis]
        taps = ends[:, :-1] + np.diff(ends, axis=1) * (np.arange(stride, dtype=np.float32) / stride)
        return taps.reshape(len(taps), -1)[:, :count]

    def at_another_antenna(self, rng: np.random.Generator) -> "_Link":
        """The same rays arrive there with other phases, and so fade independently."""
        phases = np.exp(2j * np.pi * rng.random(self.rays.gains.shape))
        return _Link(Rays(self.rays.gains * phases, self.rays.shifts_hz), self.delays)


_LEAKAGE = _Link(Rays(np.ones((1, 1), np.complex128), np.zeros((1, 1))), np.zeros(1))


@dataclass
class Radio:
    """True time begins with every radio's first sample."""

    start: Fraction  # its device time then
    rate: float  # its true sample rate
    carrier_error_hz: float
    link: _Link  # to radio 0
    other_links: list[_Link]  # to its further antennas
    rng: np.random.Generator
    samples: int = 0  # received so far
    arriving: list[tuple[int, NDArray[np.complex64]]] = field(default_factory=list)


class Radios:
    """Radio 0 hears all others and they hear it, through fading; each also hears itself.

    Radio 0 receives on ``antennas``, a row each if there are several, and sends on the first.
    """

    @takes(RadioSettings)
    def __init__(self, settings: RadioSettings) -> None:
        self._settings = settings
        self._rate = settings.rate
        self._antennas = settings.antennas
        self._latency = settings.latency
        self._filter_delay = settings.filter_delay
        self.set_snr_db(settings.snr_db)
        seeds = np.random.SeedSequence(settings.seed).spawn(settings.radios)
        losses_db = [0, *np.linspace(0, settings.path_loss_db, settings.radios - 1)]
        self.radios = [
            _draw_radio(settings, loss_db, np.random.default_rng(seed))
            for seed, loss_db in zip(seeds, losses_db, strict=True)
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
        noise = radio.rng.standard_normal((1 if index else self._antennas, 2 * count), np.float32)
        samples = (self._noise_rms * noise).view(np.complex64)
        for start, burst in radio.arriving:
            offset = start - radio.samples
            heard = burst[:, max(-offset, 0) : max(count - offset, 0)]
            samples[:, max(offset, 0) :][:, : heard.shape[1]] += heard
        radio.samples += count
        radio.arriving = [
            (at, burst) for at, burst in radio.arriving if at + burst.shape[1] > radio.samples
        ]
        return samples if len(samples) > 1 else samples[0]

    def send(self, index: int, time: Fraction, samples: NDArray[np.complex64]) -> bool:
        """False if the burst comes too late: it is then dropped, as UHD does."""
        if time < self.time_of(index) + Fraction(2 * self._latency):
            return False
        sender = self.radios[index]
        time_s = float(time - sender.start) * self._rate / sender.rate
        if degrees := self._settings.phase_noise_deg:
            samples = with_phase_noise(samples, degrees, self._rate, sender.rng)
        if (saturation_db := self._settings.saturation_db) is not None:
            samples = compressed(samples, UNIT_RMS * 10 ** (saturation_db / 20))
        spectrum = fft.fft(
            np.concatenate([np.zeros(_PADDING_SAMPLES, np.complex64), samples]),
            fft.next_fast_len(len(samples) + 2 * _PADDING_SAMPLES + self._longest_echo),
        )
        self._carry(sender, sender, [_LEAKAGE], time_s, spectrum)
        for receiver in self.radios[:1] if index else self.radios[1:]:
            links = [sender.link, *sender.other_links] if index else [receiver.link]
            self._carry(sender, receiver, links, time_s, spectrum)
        return True

    @property
    def _longest_echo(self) -> int:
        return math.ceil(max(radio.link.delays[-1] for radio in self.radios))

    def _carry(
        self, sender: Radio, receiver: Radio, links: list[_Link], time_s: float, spectrum: NDArray
    ) -> None:
        size = len(spectrum)
        stretch = receiver.rate / sender.rate - 1
        position = time_s * receiver.rate + self._filter_delay + stretch * size / 2
        start = math.floor(position)
        taps = np.array([link.taps(time_s, size, self._rate) for link in links])
        ramps = [
            fft.ifftshift(oscillator(-(delay + position - start) / size, -(size // 2), size))
            for delay in links[0].delays
        ]
        paths = spectrum * np.array(ramps, np.complex64)
        # The clocks' difference stretches the burst, to first order about its middle.
        slopes = paths * (-2j * np.pi * stretch * fft.fftfreq(size)).astype(np.complex64)
        # einsum, because BLAS would keep its threads spinning between calls.
        middle, slope = (np.einsum("apn,pn->an", taps, fft.ifft(each)) for each in (paths, slopes))
        cycles = (sender.carrier_error_hz - receiver.carrier_error_hz) / self._rate
        start -= _PADDING_SAMPLES
        heard = (middle + (np.arange(size) - size / 2) * slope) * oscillator(cycles, start, size)
        receiver.arriving.append((start, heard.astype(np.complex64)))


def _draw_radio(settings: RadioSettings, loss_db: float, rng: np.random.Generator) -> Radio:
    error = 1e-6 * settings.ppm
    start = Fraction(int(rng.integers(_LATEST_START_S * 10**9)), 10**9)
    rate = settings.rate * (1 + rng.uniform(-error, error))
    carrier_error_hz = settings.frequency * rng.uniform(-error, error)
    channel = build(Channel, settings, paths=Channel.paths if settings.profile else settings.paths)
    rays, delays = draw_link(channel, rng)
    link = _Link(Rays(rays.gains * 10 ** (-loss_db / 20), rays.shifts_hz), 2 * delays)
    other_links = [link.at_another_antenna(rng) for _ in range(settings.antennas - 1)]
    return Radio(start, rate, carrier_error_hz, link, other_links, rng)
