"""Crowds on 3GPP's channels and beside other radios, for the tests and the benchmarks.

A scene is a stream of samples with who is in each of its slots. m = 8 unless given.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft

import rmaccess as rm
from rmaccess import air
from support.air import (
    LATEST_START_SAMPLES,
    RATE,
    USER_POWER,
    delayed,
    detuned,
    fading,
    gaussian,
    noise,
    push_all,
    random_ids,
)

BURST_GAP_SAMPLES = 1000


@dataclass(frozen=True)
class Device:
    cfo_hz: float = 0
    gain: float = 1  # the channel's mean power over the band


@dataclass(frozen=True)
class Scene:
    samples: np.ndarray
    slots: list[dict[int, Device]]
    options: dict = field(default_factory=dict)  # of the receiver

    def beside(self, signal, level_db):
        """With a signal of power 1 added this far above one user."""
        gain = np.sqrt(USER_POWER * 10 ** (level_db / 10))
        return replace(self, samples=self.samples + gain * signal(len(self.samples)))

    def receive(self, effort="balanced", **options):
        receiver = air.Receiver(algorithm=rm.Ensemble(effort), **self.options, **options)
        results = push_all(receiver, self.samples.astype(np.complex64))
        return Outcome(self.slots, [result for _, result in results])


@dataclass(frozen=True)
class Outcome:
    sent: list[dict[int, Device]]
    results: list[rm.SlotResult]

    @property
    def devices(self):
        return {user_id: device for slot in self.sent for user_id, device in slot.items()}

    @property
    def pairs(self):
        """Each user that was found, with the device that sent it."""
        devices = self.devices
        return [(u, devices[u.id]) for r in self.results for u in r.users if u.id in devices]

    @property
    def found(self):
        return len({user.id for user, _ in self.pairs}) / max(len(self.devices), 1)

    @property
    def false(self):
        """For each slot, whether it holds an ID that nobody sent."""
        devices = self.devices
        return np.array([any(u.id not in devices for u in r.users) for r in self.results])

    @property
    def overloaded(self):
        return np.array([result.overloaded for result in self.results])


def crowd(profile, users, slots, snr_db=20, *, spread_db=0, cfo_hz=40, rate=RATE, seed=1):
    """The grid. Each user has its own fading, start, frequency, and SNR from ``snr_db`` up."""
    rng, sender = np.random.default_rng(seed), air.Transmitter(sync="grid", rate=rate)
    in_band = np.abs(fft.fftfreq(sender.length)) <= 0.25
    samples, sent = noise(rng, slots * sender.length, snr_db), []
    for slot in samples.reshape(slots, -1):
        sent.append({})
        for user_id in random_ids(rng, users):
            (response,) = fading(rng, profile, sender.length, rate=rate)
            response *= 10 ** (rng.uniform(0, spread_db) / 20)
            faded = delayed(sender.send([user_id]), rng.uniform(0, LATEST_START_SAMPLES), response)
            gain = np.mean(np.abs(response[in_band]) ** 2)
            device = sent[-1][user_id] = Device(rng.uniform(-cfo_hz, cfo_hz), gain)
            slot += detuned(faded, device.cfo_hz, rate)
    return Scene(samples, sent, {"sync": "grid", "rate": rate})


def bursts(users, count, snr_db=20, *, echo=None, seed=1):
    """Each from one radio, its users in any phase. ``echo`` is a gain and a delay in samples."""
    rng, sender = np.random.default_rng(seed), air.Transmitter()
    sent = [dict.fromkeys(random_ids(rng, users), Device()) for _ in range(count)]
    gap = np.zeros(BURST_GAP_SAMPLES)
    parts = [sender.send(ids, gains=np.exp(2j * np.pi * rng.random(users))) for ids in sent]
    samples = np.concatenate([gap, *(np.append(part, gap) for part in parts)])
    if echo:
        samples = samples + echo[0] * np.roll(samples, echo[1])
    return Scene(samples + noise(rng, len(samples), snr_db), sent)


def other_cell(m, users, slots, *, seed=1):
    """An idle grid that hears another cell's users at 20 dB, in step with it and in one phase."""
    rng, sender = np.random.default_rng(seed), air.Transmitter(m, sync="grid", cell_id=7)
    parts = [sender.send(random_ids(rng, users, m), gains=np.ones(users)) for _ in range(slots)]
    samples = np.concatenate(parts)
    return Scene(samples + noise(rng, len(samples), 20), slots * [{}], {"m": m, "sync": "grid"})


def _swept(hertz):
    return np.exp(2j * np.pi * np.cumsum(hertz) / RATE)


def fsk(centre_hz=80e3, deviation_hz=25e3):
    """At 50 kbit/s."""

    def signal(count):
        bits = np.random.default_rng(2).choice([-1, 1], count // 20 + 1)
        return _swept(centre_hz + deviation_hz * bits.repeat(20)[:count])

    return signal


def lora(width_hz=125e3, centre_hz=0):
    """Chirps of spreading factor 7."""

    def signal(count):
        period = round(128 * RATE / width_hz)
        symbols = np.random.default_rng(2).integers(128, size=count // period + 1)
        turns = np.arange(count) / period + symbols.repeat(period)[:count] / 128
        return _swept(centre_hz + width_hz * (turns % 1 - 0.5))

    return signal


def noise_band(centre_hz, width_hz):
    def signal(count):
        spectrum = gaussian(np.random.default_rng(2), count)
        spectrum[np.abs(fft.fftfreq(count, 1 / RATE) - centre_hz) > width_hz / 2] = 0
        samples = fft.ifft(spectrum)
        return samples / samples.std()

    return signal
