"""Devices that wake together, slot by slot: two-step access, and a model of LTE's four steps.

Both have the same frames, the same delay for each message, and the device's own back-off.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from rmaccess import Detector, sim
from rmaccess._internal import build
from rmaccess.air._cell.beacon import answer_slots, answered
from rmaccess.air._cell.contention import Admissions, Contention
from rmaccess.air.settings import AccessPointSettings, DeviceSettings
from support.air import gaussian, random_ids

M = 8
SNR_DB = 20
NOISE_POWER = 10 ** (-SNR_DB / 10)
FRAME_S = 0.02
LTE_PREAMBLES = 54
# As the blocks' defaults give them, in frames: from a beacon to the try that it prompts, from
# there to the beacon that answers, and how much longer a device waits.
UP, DOWN, SPARE = 4, 5, 3


@dataclass
class Result:
    outcomes: list = field(default_factory=list)
    missed: int = 0  # tries that did not reach the access point
    false_ids: int = 0

    @property
    def got_in(self):
        return np.mean([outcome.admitted for outcome in self.outcomes])

    @property
    def collisions(self):
        """As a share of all tries."""
        return self.missed / sum(outcome.tries for outcome in self.outcomes)

    def delay_s(self, percentile):
        """Of the devices that got in."""
        frames = [outcome.frames for outcome in self.outcomes if outcome.admitted]
        return FRAME_S * np.percentile(frames, percentile)


class TwoStep:
    """The real detector, answer queue and answers, over one Rayleigh path a user."""

    frames_to_answer = DOWN

    def __init__(self, rng):
        self._rng = rng
        self._detector = build(Detector, AccessPointSettings(M), noise_power=NOISE_POWER)
        self._admissions = Admissions(AccessPointSettings.memory_frames)

    def hear(self, slots, frame):
        channel = sim.Channel(max_delay=16)
        chips, _ = sim.make_slots(
            M, len(slots), snr_db=SNR_DB, user_ids=slots, channel=channel, seed=self._rng
        )
        results = self._detector.detect_batch(chips)
        return [user.id for result in results for user in result.users]

    def answer(self, heard, frame):
        for user_id in heard:
            self._admissions.hear(user_id, frame)
        user_ids = self._admissions.take_answers()
        beacon = np.array([*np.ones((2, 1 << M)), *answer_slots(user_ids, M)])
        return [user_id for user_id in user_ids if answered(self._faded(beacon), [user_id])]

    def _faded(self, chips):
        noise = gaussian(self._rng, chips.shape) * np.sqrt(NOISE_POWER)
        return gaussian(self._rng, 1) * chips + noise


class Lte:
    """A preamble that one device chose always gets it in. One that several chose gets nobody in,
    which they learn only when message 4 fails to come.
    """

    frames_to_answer = DOWN + UP + DOWN

    def __init__(self, rng):
        self._rng = rng

    def hear(self, slots, frame):
        alone = []
        for user_ids in slots:
            preambles = self._rng.integers(LTE_PREAMBLES, size=len(user_ids)).tolist()
            takers = Counter(preambles)
            alone += [i for i, p in zip(user_ids, preambles, strict=True) if takers[p] == 1]
        return alone

    def answer(self, heard, frame):
        return heard


def wake_up(procedure, devices, *, runs=1, seed=1):
    """``procedure`` is TwoStep or Lte."""
    rng, result = np.random.default_rng(seed), Result()
    for _ in range(runs):
        _run(procedure(rng), devices, rng, result)
    return result


def _run(cell, devices, rng, result):
    contention = Contention(rng, DeviceSettings(wait_frames=cell.frames_to_answer + SPARE), UP)
    contention.request(random_ids(rng, devices))
    tries, answers, frame = defaultdict(list), defaultdict(list), 0
    while contention.pending:
        answered_now = set(answers.pop(frame, ())).intersection(contention.listening(frame))
        result.outcomes += contention.settle(frame, sorted(answered_now))
        tries[frame + UP] = list(contention.choose(frame).values())
        slots = tries.pop(frame, [])
        sent, heard = {i for slot in slots for i in slot}, cell.hear(slots, frame) if slots else []
        result.missed += len(sent.difference(heard))
        result.false_ids += len(set(heard) - sent)
        answers[frame + cell.frames_to_answer] = cell.answer(heard, frame)
        frame += 1
