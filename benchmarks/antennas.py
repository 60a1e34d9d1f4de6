"""What several antennas gain, what they withstand, and what they cost. m = 8."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

import _test_support  # noqa: F401
import rmaccess as rm
from _parts import Count, parser_for, run_parts
from _timing import cpu_seconds
from rmaccess import air, sim
from support import antennas as array
from support.air import noise

SYNCS = ("grid", "burst")
LATEST_START_CHIPS = 8
EVA = sim.Channel(profile="EVA", max_delay=LATEST_START_CHIPS)
STILL = sim.Channel("fixed", max_delay=LATEST_START_CHIPS)
TDLC300 = sim.Channel(profile="TDLC300", rate=2.1e6, max_delay=LATEST_START_CHIPS)
# At m = 8, a user's energy over N0 lies this far above its SNR per chip.
SPREADING_GAIN_DB = 24.1
HALVINGS = 6


def described(outcome: array.Outcome, slots: int) -> str:
    return f"found {outcome.found:.3f}, a false ID in {outcome.false_trials} of {slots} slots"


def snr_for(share: float, found_at: Callable[[float], float], low: float, high: float) -> float:
    """By bisection. Every SNR sees the same users, channels and noise."""
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if found_at(middle) >= share else (middle, high)
    return (low + high) / 2


def capacity(count: Count) -> None:
    """Crowds at 20 dB. Capacity is where 90% are found."""
    for antennas, users, slots in ((2, 48, 300), (4, 72, 150), (8, 96, 100)):
        chips, truth = sim.make_slots(8, count(slots), users, antennas=antennas, seed=1)
        detector = rm.Detector(8, rm.Ensemble("thorough"), antennas=antennas)
        score = sim.score(detector.detect_batch(chips), truth)
        outcome = array.Outcome(score.found, int(np.count_nonzero(score.false_counts)))
        name = f"the paper's channel, thorough, {antennas} antennas, {users} users"
        print(f"  {name}: {described(outcome, len(chips))}")
    for antennas, users in ((2, 28), (4, 40)):
        scenario = array.scene("grid", antennas, users, 20, EVA, max_cfo=40)
        outcome = array.run(scenario, count(400), sync="grid")
        name = f"EVA through Receiver, balanced, {antennas} antennas, {users} users"
        print(f"  {name}: {described(outcome, count(400))}")


def sensitivity(count: Count) -> None:
    """One user on the grid: the SNR per chip and antenna at which 99% are found."""

    def found_at(antennas: int, channel: sim.Channel, max_cfo: float, snr_db: float) -> float:
        scenario = array.scene("grid", antennas, 1, snr_db, channel, max_cfo)
        return array.run(scenario, count(2000), sync="grid", rate=channel.rate).found

    for name, channel, max_cfo, starts_db in (
        ("no fading", STILL, 40, {1: -8, 2: -11, 4: -13}),
        ("TDLC300, up to 400 Hz off", TDLC300, 400, {1: 2, 2: -6, 4: -10}),
    ):
        for antennas, low in starts_db.items():
            snr_db = snr_for(0.99, partial(found_at, antennas, channel, max_cfo), low, low + 8)
            energy = f"E/N0 {snr_db + SPREADING_GAIN_DB:.1f} dB"
            print(f"  {name}, antennas = {antennas}: {snr_db:.1f} dB ({energy})")


def false_alarms(count: Count) -> None:
    """Slots of noise on the grid that yield a user, at false_alarm = 0.001."""
    changes = {"unequal": array.retuned, "correlated": array.correlated, "jammed": array.jammed}
    for name, change in changes.items():
        for antennas in (2, 4):
            scenario = array.altered(array.scene("grid", antennas, 0, 20), change)
            outcome = array.run(scenario, count(10_000), sync="grid")
            print(f"  {name}, {antennas} antennas: {outcome.false_trials} of {count(10_000)}")


def interferer(count: Count) -> None:
    """EVA, with white noise from one direction 30 dB above a user."""
    for sync, users, snr_db in (
        ("grid", 4, 0),
        ("grid", 16, 20),
        ("burst", 4, 0),
        ("burst", 8, 20),
    ):
        one, two = (array.scene(sync, antennas, users, snr_db, EVA, 40) for antennas in (1, 2))
        cases = {"one antenna, without": one, "two, with it": array.altered(two, array.jammed)}
        for name, scenario in cases.items():
            outcome = array.run(scenario, count(500), sync=sync)
            print(f"  {sync}, {users} users, {snr_db} dB, {name}: {described(outcome, count(500))}")


def faults(count: Count) -> None:
    """One user, no fading: the SNR for 90% with a faulty second antenna, over that without it."""

    def found_at(sync: str, fault: str | None, snr_db: float) -> float:
        scenario = array.scene(sync, 1, 1, snr_db, STILL, 40e3 if sync == "burst" else 40)
        if fault:
            scenario = array.altered(scenario, array.faults(snr_db)[fault])
        return array.run(scenario, count(1000), sync=sync).found

    for sync in SYNCS:
        alone = snr_for(0.9, partial(found_at, sync, None), -9, -5)
        for fault in array.faults(0):
            loss = snr_for(0.9, partial(found_at, sync, fault), alone - 0.5, alone + 1.5) - alone
            print(f"  {sync}, {fault}: {loss:+.2f} dB")


def cost(count: Count) -> None:
    """CPU time against one antenna's, and the memory that a long stream adds."""
    detecting, searching = {}, {}
    for antennas in (1, 2, 4, 8):
        slots, _ = sim.make_slots(8, count(1000), 16, antennas=antennas, seed=1)
        detect = partial(rm.Detector(8, antennas=antennas).detect_batch, slots)
        rows = noise(np.random.default_rng(1), (antennas, 1000 * count(1000)), 20)
        samples = (rows if antennas > 1 else rows[0]).astype(np.complex64)
        search = partial(air.Receiver(antennas=antennas).push, samples)
        detecting[antennas] = min(cpu_seconds(detect) for _ in range(3))
        searching[antennas] = min(cpu_seconds(search) for _ in range(3))
    for name, seconds in (("16 users, the paper's channel", detecting), ("no burst", searching)):
        ratios = (f"{seconds[n] / seconds[1]:.2f} with {n}" for n in (2, 4, 8))
        print(f"  {name}: {', '.join(ratios)}")
    for sync in SYNCS:
        samples, _ = array.scene(sync, 2, 1, 20)(np.random.default_rng(1))
        receiver, held = air.Receiver(antennas=2, sync=sync), np.zeros(50 + count(2000), int)
        tracemalloc.start()
        for push in range(len(held)):
            receiver.push(samples)
            held[push] = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        print(f"  {sync}: {held[-1] - held[49]} bytes more after {count(2000)} more slots")


if __name__ == "__main__":
    parts = capacity, sensitivity, false_alarms, interferer, faults, cost
    run_parts(parts, parser_for(parts, __doc__).parse_args())
