"""A cell slot by slot: two-step access, and a model of LTE's four steps.

Both have the same frames, the same delay for each message, the device's own rules, and the access
point's estimate of its backlog.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from rmaccess import Detector, sim
from rmaccess._internal import build
from rmaccess.air._cell.barring import Backlog, Barring, HeardSlot
from rmaccess.air._cell.beacon import answer_slots, answered
from rmaccess.air._cell.contention import Admissions, Contention
from rmaccess.air._cell.control import Control, ControlModem
from rmaccess.air.settings import ACCESS_SLOTS, AccessPointSettings, DeviceSettings
from support.air import gaussian, random_ids

M = 8
FRAME_S = 0.02
LTE_PREAMBLES = 54
ONE_PATH = sim.Channel(max_delay=16)
# As the blocks' defaults give them, in frames: from a beacon to the try that it prompts, from
# there to the beacon that answers, and how much longer a device waits.
UP, DOWN, SPARE = 4, 5, 3


@dataclass
class Result:
    outcomes: list = field(default_factory=list)
    missed: int = 0  # tries that did not reach the access point
    false_ids: int = 0
    backlog: list = field(default_factory=list)  # by frame: the devices without an outcome

    @property
    def got_in(self):
        return np.mean([outcome.admitted for outcome in self.outcomes])

    @property
    def tries(self):
        """Per device."""
        return np.mean([outcome.tries for outcome in self.outcomes])

    @property
    def collisions(self):
        """As a share of all tries."""
        return self.missed / sum(outcome.tries for outcome in self.outcomes)

    def delay_s(self, percentile):
        """A device that gave up counts as never in."""
        frames = [outcome.frames if outcome.admitted else np.inf for outcome in self.outcomes]
        return FRAME_S * np.percentile(frames, percentile, method="higher")


class TwoStep:
    """The real detector, barring, answer queue and answers."""

    frames_to_answer = DOWN

    def __init__(self, rng, *, channel=ONE_PATH, snr_db=20, **access_point):
        settings = AccessPointSettings(M, **access_point)
        self._rng = rng
        self._noise_power = 10 ** (-snr_db / 10)
        self._air = {"channel": channel, "snr_db": snr_db, "antennas": settings.antennas}
        self._detector = build(Detector, settings, noise_power=self._noise_power)
        self._admissions = Admissions(settings.memory_frames)
        self._barring = Barring(settings, UP)
        self._control_modem = ControlModem(M)

    def hear(self, slots, frame):
        """An empty slot is not searched, as it yields a user once in a million times."""
        heard = []
        for user_ids in slots:
            chips, _ = sim.make_slots(M, 1, user_ids=[user_ids], seed=self._rng, **self._air)
            result = self._detector.detect(chips[0] * bool(user_ids))
            power = np.mean(np.abs(chips) ** 2)
            self._barring.hear(frame, HeardSlot(result, power, len(result.users)))
            heard += [user.id for user in result.users]
        return heard

    def chance(self, beacon):
        return self._barring.chance(beacon)

    def answer(self, heard, frame, chance):
        for user_id in heard:
            self._admissions.hear(user_id, frame)
        user_ids = self._admissions.take_answers()
        control = [self._control_modem.encode(Control(chance))] if chance < 1 else []
        slots = answer_slots(user_ids, M, {}, *control)[len(control) :]
        sync_word = np.ones((2, 1 << M))
        return [
            user_id
            for place, user_id in enumerate(user_ids)
            if answered(self._faded(np.array([*sync_word, slots[place % len(slots)]])), [user_id])
        ]

    def _faded(self, chips):
        noise = gaussian(self._rng, chips.shape) * np.sqrt(self._noise_power)
        return gaussian(self._rng, 1) * chips + noise


class Lte:
    """A preamble that one device chose always gets it in. One that several chose gets nobody in,
    which they learn only when message 4 fails to come. Its barring is told the true count of
    senders, and aims at the best load: one for each preamble.
    """

    frames_to_answer = DOWN + UP + DOWN

    def __init__(self, rng):
        self._rng = rng
        self._backlog = Backlog(UP, UP + self.frames_to_answer + SPARE)

    def hear(self, slots, frame):
        alone = []
        for user_ids in slots:
            preambles = self._rng.integers(LTE_PREAMBLES, size=len(user_ids)).tolist()
            takers = Counter(preambles)
            alone += [i for i, p in zip(user_ids, preambles, strict=True) if takers[p] == 1]
        self._backlog.observe(frame, sum(map(len, slots)), len(alone))
        return alone

    def chance(self, beacon):
        return self._backlog.chance(beacon, ACCESS_SLOTS * LTE_PREAMBLES)

    def answer(self, heard, frame, chance):
        return heard


def wake_up(procedure, devices, *, runs=1, seed=1, **options):
    """``procedure`` is TwoStep or Lte."""
    rng, result = np.random.default_rng(seed), Result()
    for _ in range(runs):
        _run(procedure(rng, **options), [devices], rng, result)
    return result


def arrive(procedure, phases, *, seed=1, **options):
    """Poisson arrivals. Each phase is a rate in devices per second, and its seconds."""
    rng, result = np.random.default_rng(seed), Result()
    rates = [rate for rate, seconds in phases for _ in range(round(seconds / FRAME_S))]
    _run(procedure(rng, **options), rng.poisson(FRAME_S * np.array(rates)), rng, result)
    return result


def _run(cell, arrivals, rng, result):
    contention = Contention(rng, DeviceSettings(wait_frames=cell.frames_to_answer + SPARE), UP)
    tries, answers, chances, frame = defaultdict(dict), {}, {}, 0
    while frame < len(arrivals) or result.backlog[-1]:
        if frame < len(arrivals):
            contention.request(random_ids(rng, arrivals[frame]))
        chance = chances.pop(frame, 1)
        answered_now = set(answers.pop(frame, ())).intersection(contention.listening(frame))
        result.outcomes += contention.settle(frame, sorted(answered_now), chance)
        result.backlog.append(len(contention.pending))
        tries[frame + UP] = contention.choose(frame, chance)
        senders = tries.pop(frame, {})
        slots = [senders.get(slot, []) for slot in range(ACCESS_SLOTS)]
        sent, heard = {i for slot in slots for i in slot}, cell.hear(slots, frame)
        result.missed += len(sent.difference(heard))
        result.false_ids += len(set(heard) - sent)
        chances[frame + DOWN] = chance = cell.chance(frame + DOWN)
        answers[frame + cell.frames_to_answer] = cell.answer(heard, frame, chance)
        frame += 1
