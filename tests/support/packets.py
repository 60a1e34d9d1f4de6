"""Packets through the whole air interface, for the tests and for benchmarks/payloads.py."""

from dataclasses import dataclass

import numpy as np

from rmaccess import air
from support.air import (
    LATEST_START_SAMPLES,
    clock_offset,
    delayed,
    detuned,
    eight_bit,
    fading,
    noise,
    padded,
    push_all,
    random_ids,
)


@dataclass
class Delivery:
    sent: int = 0
    found: int = 0
    delivered: int = 0
    wrong: int = 0

    def add(self, sent, users):
        """``sent`` has a payload for each ID."""
        self.sent += len(sent)
        self.found += len(sent.keys() & {user.id for user in users})
        for user in users:
            if user.payload is not None:
                self.delivered += user.payload == sent.get(user.id)
                self.wrong += user.payload != sent.get(user.id)

    @property
    def share(self):
        return self.delivered / self.sent


def grid_packets(rng, slots, users, snr_db=20, profile="flat", *, cfo_hz=40, antennas=1, size=12):
    """The samples, and each slot's payloads by ID.

    Each user has its own fading at each antenna, a start within 8 chips, and a frequency offset.
    """
    sender = air.Transmitter(sync="grid", payload_bytes=size)
    parts, truth = [], []
    for _ in range(slots):
        truth.append({user_id: rng.bytes(size) for user_id in random_ids(rng, users)})
        parts.append(noise(rng, (antennas, sender.length), snr_db))
        for user_id, payload in truth[-1].items():
            start = rng.uniform(0, LATEST_START_SAMPLES)
            response = fading(rng, profile, sender.length, antennas=antennas)
            faded = delayed(sender.send([user_id], payloads=[payload]), start, response)
            parts[-1] += detuned(faded, rng.uniform(-cfo_hz, cfo_hz))
    samples = np.concatenate(parts, axis=1).astype(np.complex64)
    return (samples if antennas > 1 else samples[0]), truth


def delivery_of(received, truth):
    delivery = Delivery()
    for (_, result), sent in zip(received, truth, strict=True):
        delivery.add(sent, result.users)
    return delivery


def lone_bursts(rng, trials, snr_db, *, m=8, size=12, ppm=40):
    """Any start, up to 40 kHz and ``ppm`` off, with DC 10 dB up and 8-bit samples."""
    sender, receiver = air.Transmitter(m, payload_bytes=size), air.Receiver(m, payload_bytes=size)
    delivery = Delivery()
    for _ in range(trials):
        sent = {random_ids(rng, 1, m)[0]: rng.bytes(size)}
        start = int(rng.integers(3000))
        samples = padded(sender.send(sent, payloads=sent.values()), start, 3392 - start)
        samples = clock_offset(delayed(samples, rng.uniform()), rng.uniform(-ppm, ppm))
        samples = detuned(samples, rng.uniform(-40e3, 40e3)) * np.exp(2j * np.pi * rng.uniform())
        samples = eight_bit(samples + noise(rng, len(samples), snr_db) + 0.2 * 10**0.5)
        delivery.add(sent, [user for _, r in push_all(receiver, samples) for user in r.users])
    return delivery
