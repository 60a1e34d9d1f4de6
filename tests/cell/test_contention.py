"""The rules of both ends without samples, and the slot-level simulation built on them."""

from collections import defaultdict

import numpy as np
import pytest
from scipy.stats import poisson

from rmaccess import SlotResult, User
from rmaccess.air._cell.barring import Backlog, HeardSlot
from rmaccess.air._cell.contention import Admissions, Contention
from rmaccess.air.settings import DeviceSettings
from support.wake_up import LTE_PREAMBLES, Lte, TwoStep, arrive, wake_up


def test_back_off_grows_fourfold_up_to_its_limit_and_then_the_user_gives_up():
    rng = np.random.default_rng(1)
    contention = Contention(rng, DeviceSettings(max_tries=4, max_backoff_frames=32), ahead=4)
    contention.request(range(500))
    sent, outcomes = defaultdict(list), []
    for frame in range(200):
        outcomes += contention.settle(frame, [])
        for user_ids in contention.choose(frame).values():
            for user_id in user_ids:
                sent[user_id].append(frame)
    pauses = np.diff(list(sent.values())) - 12
    assert [set(column) for column in pauses.T] == [set(range(n)) for n in (4, 16, 32)]
    assert [(outcome.admitted, outcome.tries) for outcome in outcomes] == 500 * [(False, 4)]
    assert all(outcome.frames == sent[outcome.user_id][-1] + 12 for outcome in outcomes)


def test_a_user_listens_for_the_stated_beacons_after_its_try():
    contention = Contention(np.random.default_rng(1), DeviceSettings(max_tries=1), ahead=4)
    listened = []
    for frame in range(13):
        contention.request([5])  # asking again changes nothing
        listened += [frame for _ in contention.listening(frame)]
        contention.settle(frame, [])
        contention.choose(frame)
    assert listened == list(range(5, 13))
    assert not contention.pending


def test_a_backlog_is_answered_latest_first_and_is_forgotten_in_time():
    admissions = Admissions(memory_frames=10)
    assert all(admissions.hear(user_id, 0) for user_id in range(300))
    assert not admissions.hear(0, 10)
    assert admissions.take_answers() == [0, *range(299, 156, -1)]
    assert admissions.hear(1, 11)
    assert admissions.take_answers() == [1]


def test_the_lte_model_collides_as_often_as_it_should():
    slots = [range(20)] * 500
    alone = len(Lte(np.random.default_rng(1)).hear(slots, 0)) / (20 * 500)
    assert alone == pytest.approx((1 - 1 / LTE_PREAMBLES) ** 19, abs=0.02)


def test_a_hundred_get_in_twice_as_fast_and_hardly_collide():
    two_steps, four_steps = (wake_up(procedure, 100, runs=3) for procedure in (TwoStep, Lte))
    assert two_steps.got_in == four_steps.got_in == 1
    assert (two_steps.delay_s(50), four_steps.delay_s(50)) == pytest.approx((0.18, 0.36))
    assert two_steps.collisions < 0.03 < 0.1 < four_steps.collisions


def test_a_thousand_overload_the_slots_once_and_are_in_within_40_frames():
    result = wake_up(TwoStep, 1000)
    assert result.got_in == 1
    assert result.delay_s(95) <= 0.8
    assert 2 <= result.tries < 2.2
    assert result.false_ids <= 2


@pytest.mark.slow
def test_ten_thousand_are_in_within_two_and_a_half_seconds():
    result = wake_up(TwoStep, 10_000)
    assert (result.got_in, result.delay_s(95) < 2.5, result.tries < 2.2) == (1, True, True)


def test_being_barred_costs_time_but_no_try_and_replaces_the_back_off():
    contention = Contention(np.random.default_rng(1), DeviceSettings(max_tries=2), ahead=4)
    contention.request(range(1000))
    first = {i for user_ids in contention.choose(0, 0.25).values() for i in user_ids}
    assert len(first) == pytest.approx(250, abs=45)
    assert not contention.settle(12, [])
    assert sum(map(len, contention.choose(12).values())) == 1000
    outcomes = contention.settle(21, range(1000))
    assert all((o.tries, o.frames) == (1 + (o.user_id in first), 21) for o in outcomes)


class Cliff(TwoStep):
    """In place of the detector: a slot yields all its users, or past ``capacity`` none."""

    def __init__(self, rng, capacity, snr=100, jammed=0):
        super().__init__(rng)
        self._capacity, self._snr, self._jammed = capacity, snr, jammed

    def hear(self, slots, frame):
        heard = []
        for place, user_ids in enumerate(slots):
            jamming = 1e6 * (place < self._jammed)
            is_lost = bool(jamming) or len(user_ids) > self._capacity
            found = [] if is_lost else user_ids
            users = [User(i, None, None, 10 * np.log10(self._snr), 10) for i in found]
            power = 1 + jamming + self._snr * self._rng.exponential(size=len(user_ids)).sum()
            result = SlotResult(users, 1, is_lost, False)
            self._barring.hear(frame, HeardSlot(result, power, len(users)))
            heard += found
        return heard

    def answer(self, heard, frame, chance):
        return heard


@pytest.mark.parametrize(("capacity", "snr"), [(4, 100), (10, 5), (10, 1e4)])
def test_barring_finds_any_capacity_at_any_level(capacity, snr):
    best = max(load * poisson.cdf(capacity - 1, load) for load in np.arange(1, 20, 0.1))
    backlog = wake_up(Cliff, round(1200 * best), capacity=capacity, snr=snr).backlog
    assert (backlog[70] - backlog[140]) / (70 * 8) > 0.85 * best


def test_the_backlog_of_a_burst_drains_under_a_steady_load():
    backlog = arrive(Cliff, [(4000, 1), (12_000, 0.5), (4000, 4)], capacity=25).backlog
    steady = 9 * 80  # those that wait for their first answer
    assert max(backlog) > 4 * steady
    assert np.mean(backlog[240:270]) == pytest.approx(steady, rel=0.1)


def test_devices_that_come_back_in_bunches_are_spread_out():
    """Every ninth frame, twice as many are ready as a slot holds."""
    backlog, waiting, chances, loads = Backlog(4, 12), 0, {}, defaultdict(float)
    for frame in range(200):
        waiting += 30 * (frame % 9 == 0)
        loads[frame + 4] = waiting * chances.get(frame, 1)
        waiting -= loads[frame + 4]
        backlog.observe(frame, loads[frame], loads[frame])
        chances[frame + 5] = backlog.chance(frame + 5, 12)
    assert max(loads[frame] for frame in range(100, 200)) < 17
    assert waiting < 30


def test_an_interferer_in_some_slots_does_not_close_the_cell():
    result = arrive(Cliff, [(1000, 3)], capacity=25, jammed=3)
    assert result.delay_s(50) == pytest.approx(0.18)
    assert result.got_in > 0.99
