"""Scenarios and statistics for the detector's tests and benchmarks."""

import math

import numpy as np
from scipy import stats

import rmaccess as rm
from rmaccess import sim
from support.air import gaussian

FIXED_GAIN = sim.Channel(fading="fixed")


def detect(detector, count, users=None, snr_db=20, *, seed=1, **traffic):
    """The result and the score of a detector on fresh slots."""
    slots, truth = sim.make_slots(detector.m, count, users, snr_db, seed=seed, **traffic)
    result = detector.detect_batch(slots)
    return result, sim.score(result, truth)


def assert_found(score, least):
    """The share of users found. Each caller's bound leaves its own room for sampling error."""
    assert score.found >= least


def assert_rare(events, rate):
    """No more of the events happened than that rate gives in 999 runs of 1000."""
    assert np.count_nonzero(events) <= stats.binom.ppf(0.999, len(events), rate)


def gains(result):
    """{ID: strongest tap} of one slot."""
    return {user.id: complex(user.taps[0]) for user in result.users}


def ramp(delay, m):
    half = 2 ** (m - 1)
    subcarriers = np.r_[-half:0, 1 : half + 1]
    return np.exp(-2j * np.pi * subcarriers * delay / 2**m)


def through(user_id, m, paths):
    """A user's chips after paths of (tap, delay)."""
    return rm.sequence(user_id, m) * sum(tap * ramp(delay, m) for tap, delay in paths)


def noise(rng, shape, power=1.0):
    return math.sqrt(power) * gaussian(rng, shape)
