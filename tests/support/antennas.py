"""What an array of antennas receives, for the tests and for benchmarks/antennas.py.

Each scenario makes one trial's samples, one row per antenna, and gives the IDs that are in them.
"""

from dataclasses import dataclass

import numpy as np

from rmaccess import air
from rmaccess.sim import Channel
from rmaccess.sim.channels.fading import draw_delays, draw_taps
from support.air import USER_POWER, detuned, echoed, noise, push_all, random_ids

SENDERS = {sync: air.Transmitter(sync=sync) for sync in ("burst", "grid")}
STILL = Channel("fixed")
_BURST_TRIAL_SAMPLES = 3072


def phases(rng, antennas):
    return np.exp(2j * np.pi * rng.random((antennas, 1)))


def scene(sync, antennas, users, snr_db, channel=STILL, max_cfo=0):
    """On the grid each user has its own channel and offset; in a burst they share a radio's."""

    def received(rng, samples):
        taps, delays = draw_taps(channel, (antennas,), rng), draw_delays(channel, (), rng)
        offset_hz = rng.uniform(-max_cfo, max_cfo)
        return detuned(echoed(samples, taps, 2 * delays), offset_hz, channel.rate)

    def grid(rng):
        ids, total = random_ids(rng, users), noise(rng, (antennas, 800), snr_db)
        for user_id in ids:
            total += received(rng, SENDERS["grid"].send([user_id]))
        return total, set(ids)

    def burst(rng):
        ids, sent = random_ids(rng, users), np.zeros(_BURST_TRIAL_SAMPLES, complex)
        samples = SENDERS["burst"].send(ids)
        samples *= np.sqrt(users * USER_POWER / np.mean(np.abs(samples[64:576]) ** 2))
        sent[int(rng.integers(100, 600)) :][: len(samples)] = samples
        return received(rng, sent) + noise(rng, (antennas, len(sent)), snr_db), set(ids)

    return grid if sync == "grid" else burst


def altered(scenario, change):
    def altered_scenario(rng):
        samples, ids = scenario(rng)
        return change(rng, samples), ids

    return altered_scenario


def jammed(rng, samples, level_db=30):
    """By white noise from one direction, this far above a user within the signal's band."""
    return samples + phases(rng, len(samples)) * noise(rng, (1, samples.shape[1]), -level_db)


def retuned(rng, samples):
    """A gain within 20 dB either way, and any phase, on each antenna."""
    return samples * phases(rng, len(samples)) * 10 ** rng.uniform(-1, 1, (len(samples), 1))


def correlated(rng, samples, share=0.9):
    """Mixes the first antenna into the others."""
    return np.vstack([samples[0], share * samples[0] + np.sqrt(1 - share**2) * samples[1:]])


def faults(snr_db):
    """By name: ways to make two streams that hold no more than one antenna's."""

    def loose(rng, one):
        return np.vstack([noise(rng, (1, one.shape[1]), snr_db), one])

    return {
        "dead": lambda rng, one: np.vstack([0 * one, one]),
        "only noise": loose,
        "only noise, retuned": lambda rng, one: retuned(rng, loose(rng, one)),
        "identical": lambda rng, one: np.vstack([one, one]),
        "identical, retuned": lambda rng, one: retuned(rng, np.vstack([one, one])),
    }


@dataclass(frozen=True)
class Outcome:
    found: float  # the share of the users sent
    false_trials: int  # with an ID that was not sent


def run(scenario, trials, *, seed=1, **receiver_options):
    """Through a Receiver. Each trial has its own seed, so that scenarios can be compared."""
    receiver, sent, found, false_trials = None, 0, 0, 0
    for trial in range(trials):
        samples, ids = scenario(np.random.default_rng([seed, trial]))
        receiver = receiver or air.Receiver(antennas=len(samples), **receiver_options)
        received = push_all(receiver, samples if len(samples) > 1 else samples[0])
        reported = {user.id for _, result in received for user in result.users}
        sent, found = sent + len(ids), found + len(ids & reported)
        false_trials += bool(reported - ids)
    return Outcome(found / max(sent, 1), false_trials)
