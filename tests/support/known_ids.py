"""Slots with known users and strangers, for the tests and for benchmarks/known_ids.py."""

import math
import time
from typing import NamedTuple

import numpy as np

import rmaccess as rm
from rmaccess import air, sim
from support.air import ids_of, noise, push_all

ETU = sim.Channel(profile="ETU", rate=1e6, max_delay=8)
FLAT = sim.Channel()


class Outcome(NamedTuple):
    found: float  # share of the known users
    false_slots: int  # with an ID that was not sent, or a stranger's
    seconds: float  # of CPU, per slot


def some_ids(count, seed=0):
    """Scattered over the lower half of the IDs at m = 8. Strangers come from the upper half."""
    return np.random.default_rng(seed).choice(1 << 27, count, replace=False)


def draw(count, users, known_ids, *, strangers=0, stranger_db=10, seed=1, **traffic):
    """Slots, and the sets of their known users and of their strangers."""
    rng = np.random.default_rng(seed)
    slots, truth = sim.make_slots(8, count, users, population=known_ids, seed=rng, **traffic)
    others = np.zeros((count, 0), int)
    if strangers:
        traffic |= {"snr_db": math.inf, "gains_db": stranger_db, "seed": rng}
        population = range(1 << 27, 1 << 28)
        more, more_truth = sim.make_slots(8, count, strangers, population=population, **traffic)
        slots, others = slots + more, more_truth.user_ids
    return slots, [set(row) for row in truth.user_ids.tolist()], list(map(set, others.tolist()))


def run(
    count,
    users,
    known_ids,
    effort="balanced",
    *,
    snr_db=20,
    on_air=False,
    list_strangers=False,
    channel=FLAT,
    id_mapping="spread",
    antennas=1,
    **scene,
):
    """Through a Detector, or with ``on_air`` through a Receiver on the grid."""
    shared = {"id_mapping": id_mapping, "antennas": antennas}
    slots, sent, others = draw(
        *(count, users, known_ids),
        snr_db=math.inf if on_air else snr_db,
        channel=channel,
        **shared | scene,
    )
    if list_strangers:
        known_ids = np.r_[known_ids, [user for each in others for user in each]]
    if on_air:
        # One transmitter would turn a loud slot down, but the air adds many up.
        waveform, quiet = air.Waveform(8), 1e-3
        samples = np.concatenate([waveform.slot(quiet * chips) for chips in slots]) / quiet
        samples += noise(np.random.default_rng(1), len(samples), snr_db)
        receiver = air.Receiver(8, rm.Ensemble(effort), sync="grid", known_ids=known_ids, **shared)
        start = time.process_time()
        results = [result for _, result in push_all(receiver, samples)]
    else:
        detector = rm.Detector(
            8, rm.Ensemble(effort), max_delay=channel.latest_delay, known_ids=known_ids, **shared
        )
        start = time.process_time()
        results = detector.detect_batch(slots)
    seconds = (time.process_time() - start) / count
    found = false_slots = 0
    for result, wanted, strangers in zip(results, sent, others, strict=True):
        found += len(ids_of(result) & wanted)
        false_slots += bool(ids_of(result) - wanted - (strangers if list_strangers else set()))
    return Outcome(found / max(count * users, 1), false_slots, seconds)
