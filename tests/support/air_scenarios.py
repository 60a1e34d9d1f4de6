"""Monte Carlo runs of the whole air interface, for the tests and for benchmarks/air.py.

Each scenario makes one trial's samples and says who is in them. Unless it says otherwise,
m = 8, the rate is 1 MS/s and the receiver has its default settings.
"""

from dataclasses import dataclass, field

import numpy as np

from rmaccess import air
from support.air import (
    USER_POWER,
    clipped,
    clock_offset,
    delayed,
    detuned,
    echoed,
    eight_bit,
    gaussian,
    iq_imbalance,
    noise,
    padded,
    push_all,
    random_ids,
)

SUBCARRIER_HZ = 1e6 / 512
SENDERS = {sync: air.Transmitter(sync=sync) for sync in ("burst", "grid")}
TRIAL_SAMPLES = 6144


@dataclass
class Sent:
    cfo_hz: float | None = None
    delay: float | None = None  # chips, of a lone path


@dataclass
class Tally:
    trials: int = 0
    sent: int = 0
    found: int = 0
    all_found: int = 0  # trials
    false_trials: int = 0  # with an ID that was not sent
    repeats: int = 0  # IDs reported twice in a trial
    cfo_errors: list = field(default_factory=list)
    delay_errors: list = field(default_factory=list)

    def add(self, sent, received):
        users = [(slot, user) for slot, result in received for user in result.users]
        ids = {user.id for _, user in users}
        self.trials += 1
        self.sent += len(sent)
        self.found += len(ids & sent.keys())
        self.all_found += ids >= sent.keys()
        self.false_trials += bool(ids - sent.keys())
        self.repeats += len(users) - len(ids)
        for slot, user in users:
            truth = sent.get(user.id, Sent())
            if truth.cfo_hz is not None:
                self.cfo_errors.append(abs(slot.cfo_hz - truth.cfo_hz))
            if truth.delay is not None:
                self.delay_errors.append(abs(user.delays[0] - truth.delay))


def run(scenario, trials, *, seed=1, **receiver_options):
    rng, tally = np.random.default_rng(seed), Tally()
    receiver = air.Receiver(**receiver_options)
    for _ in range(trials):
        samples, sent = scenario(rng)
        tally.add(sent, push_all(receiver, samples))
    return tally


def _free_running(rng, samples, start, max_cfo):
    """A burst from a radio with its own oscillator, and its frequency offset."""
    placed = padded(samples, start, TRIAL_SAMPLES - start - len(samples))
    cfo_hz = rng.uniform(-max_cfo, max_cfo)
    drifted = clock_offset(delayed(placed, rng.uniform()), rng.uniform(-40, 40))
    return _phase(rng) * detuned(drifted, cfo_hz), cfo_hz


def _phase(rng):
    return np.exp(2j * np.pi * rng.uniform())


def _cheap_radio(rng, samples, snr_db, user_power=USER_POWER):
    dc = np.sqrt(10 * user_power) * _phase(rng)
    return eight_bit(samples + noise(rng, len(samples), snr_db, user_power) + dc)


def burst(users=1, snr_db=0, max_cfo=40e3):
    """Unknown start, frequency and clock offset; DC 10 dB above a user; 8-bit samples."""

    def scenario(rng):
        ids = random_ids(rng, users)
        samples = SENDERS["burst"].send(ids)
        user_power = np.mean(np.abs(samples[64:576]) ** 2) / users
        samples, cfo_hz = _free_running(rng, samples, int(rng.integers(3000)), max_cfo)
        return _cheap_radio(rng, samples, snr_db, user_power), dict.fromkeys(ids, Sent(cfo_hz))

    return scenario


def overlapping_bursts(snr_db=20, max_cfo=40e3):
    """Two equally strong radios; the second begins anywhere inside the first's burst."""

    def scenario(rng):
        start, total, sent = int(rng.integers(1000)), 0, {}
        for user_id in random_ids(rng, 2):
            samples, _ = _free_running(rng, SENDERS["burst"].send([user_id]), start, max_cfo)
            total, sent[user_id] = total + samples, Sent()
            start += int(rng.integers(1, 2400))
        return _cheap_radio(rng, total, snr_db), sent

    return scenario


def grid(users, paths, snr_db=20):
    """Rayleigh paths up to 32 samples late, and each user up to 2% of a subcarrier off."""

    def scenario(rng):
        total, sent = noise(rng, 800, snr_db), {}
        for user_id in random_ids(rng, users):
            taps, delays = gaussian(rng, paths) / np.sqrt(paths), rng.uniform(0, 32, paths)
            samples = echoed(SENDERS["grid"].send([user_id]), taps, delays)
            total += detuned(samples, rng.uniform(-0.02, 0.02) * SUBCARRIER_HZ)
            sent[user_id] = Sent(delay=delays[0] / 2 if paths == 1 else None)
        return total, sent

    return scenario


def _echoes(rng, samples):
    taps = gaussian(rng, 3)
    return echoed(samples, taps / np.linalg.norm(taps), rng.uniform(0, 32, 3))


IMPAIRMENTS = {
    "echoes": _echoes,
    "clipping": lambda rng, samples: clipped(samples, rng.uniform(0.05, 0.3)),
    "IQ imbalance": lambda rng, x: iq_imbalance(x, rng.uniform(-2, 2), rng.uniform(-10, 10)),
    "frequency offset": lambda rng, x: detuned(x, rng.uniform(-0.1, 0.1) * SUBCARRIER_HZ),
}


def strong_user(sync, impairment):
    """One user at 20 to 60 dB."""

    def scenario(rng):
        (user_id,) = random_ids(rng, 1)
        samples = delayed(_phase(rng) * SENDERS[sync].send([user_id]), rng.uniform())
        samples = IMPAIRMENTS[impairment](rng, samples)
        return samples + noise(rng, len(samples), rng.uniform(20, 60)), {user_id: Sent()}

    return scenario


def no_user(rng, kind, count):
    """``count`` samples of noise with "DC", a "tone", or the users of "another cell"."""
    samples = noise(rng, count, 20)
    if kind == "another cell":
        return samples + np.resize(_other_cells(rng), count)
    strength = np.full(count, 10 ** rng.uniform(-2, 1))
    return samples + detuned(strength, rng.uniform(-25e4, 25e4) if kind == "tone" else 0)


def _other_cells(rng):
    sender = air.Transmitter(cell_id=int(rng.integers(1, 100)))
    bursts = [sender.send(random_ids(rng, int(rng.integers(1, 5)))) for _ in range(8)]
    return np.concatenate(bursts)
