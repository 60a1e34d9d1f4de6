"""The rules of both ends without samples, and the slot-level simulation built on them."""

from collections import defaultdict

import numpy as np
import pytest

from rmaccess.air._cell.contention import Admissions, Contention
from rmaccess.air.settings import DeviceSettings
from support.wake_up import LTE_PREAMBLES, Lte, TwoStep, wake_up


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
    assert admissions.take_answers() == [0, *range(299, 196, -1)]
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


def test_a_thousand_overload_the_slots_and_still_get_in():
    result = wake_up(TwoStep, 1000)
    assert result.got_in == 1
    assert result.collisions > 0.4
    assert result.false_ids <= 5
