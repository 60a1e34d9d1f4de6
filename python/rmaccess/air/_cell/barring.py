"""Access barring: how many devices wait, how many a slot holds, and so who may try."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ... import SlotResult
from ..settings import MOST_USERS, StationSettings
from .contention import usual_wait
from .control import announceable
from .frame import ANSWERS_PER_BEACON

# Of the senders that were counted, the share that still weighs a frame later.
_MEMORY = 0.7
# The share of a surprise that is put down to the rate of arrivals, and the most that this may be
# of the wanted senders: a crowd that wakes once is no rate.
_ARRIVAL_GAIN = 0.05
_MOST_ARRIVAL_STEP = 0.1
# Devices that failed or got in together come back together. The estimate gets a margin of so many
# times the RMS of the senders that were not foreseen, which is averaged over so many frames.
_BUNCH_MARGIN = 5
_BUNCH_FRAMES = 20
# The users' mean until one has been found. A wrong guess costs a round trip, a high one tries too.
_FIRST_USER_SNR = 10 ** (15 / 10)
_USERS_AVERAGED = 200
# Slots go from solved to lost within about this share of their capacity either way.
_CLIFF_WIDTH = 0.1
_CAPACITY_GAIN = 0.05
# The share of slots that may be lost whatever their load, which says nothing about capacity.
_OTHER_LOSSES = 0.02
_LEAST_LOAD = 2
# A lost slot with so many times the power that its share of the devices could have is jammed.
_INTERFERER_EXCESS = 4


class Backlog:
    """Predicts how many devices will be ready to try at a beacon.

    A beacon's tries come ``ahead`` frames after it, and those that fail are ready again
    ``retry`` frames after it. Frames are numbered by their beacons.
    """

    def __init__(self, ahead: int, retry: int) -> None:
        self._ahead = ahead
        self._retry = retry
        self._chances: dict[int, float] = {}
        self._returning: dict[int, float] = {}
        self._beacon = 0  # the latest whose tries were heard
        self._barred = 0.0  # at that beacon
        self._arrivals = 0.0  # per frame
        self._weight = 1.0  # the estimate is as good as a count of so many senders
        self._unforeseen = 0.0  # the mean square
        self._wanted = 0.0

    def chance(self, beacon: int, wanted: float) -> float:
        """What this beacon should announce, for so many devices to try."""
        self._wanted = wanted
        # Too many senders cost more than too few, so the barred count a standard deviation more.
        ready = self._ready_at(beacon, self._barred * (1 + self._weight**-0.5))
        ready += _BUNCH_MARGIN * math.sqrt(self._unforeseen)
        chance = announceable(wanted / max(ready, wanted))
        self._chances = self._near(beacon, self._chances) | {beacon: chance}
        return chance

    def observe(self, frame: int, senders: float, served: int) -> None:
        beacon = frame - self._ahead
        chance, expected = self._chances.get(beacon, 1), self._ready_at(beacon, self._barred)
        # The mean of a gamma prior after a Poisson count; with no barring the count is exact.
        weight = self._weight * (1 - chance)
        ready = (weight + senders) / (weight / max(expected, 1) + chance)
        self._weight = max(_MEMORY * self._weight + served, 1)
        unforeseen = min(max(senders - chance * expected, 0), self._wanted)
        self._unforeseen += (unforeseen**2 - self._unforeseen) / _BUNCH_FRAMES
        most = _MOST_ARRIVAL_STEP * self._wanted
        step = min(max(_ARRIVAL_GAIN * (ready - expected), -most), most)
        self._arrivals = max(self._arrivals + step, 0)
        self._beacon, self._barred = beacon, max(ready - senders, 0)
        self._returning = self._near(beacon, self._returning)
        self._returning[beacon + self._retry] = max(senders - served, 0)

    def _ready_at(self, beacon: int, barred: float) -> float:
        ready = barred
        for earlier in range(max(self._beacon + 1, beacon - self._retry), beacon):
            ready += self._arrivals + self._returning.get(earlier, 0)
            ready *= 1 - self._chances.get(earlier, 0)
        return ready + self._arrivals + self._returning.get(beacon, 0)

    def _near(self, beacon: int, by_beacon: dict[int, float]) -> dict[int, float]:
        return {key: value for key, value in by_beacon.items() if abs(key - beacon) <= self._retry}


class HeardSlot(NamedTuple):
    result: SlotResult
    power: float  # per chip and antenna
    served: int  # the users that need not try again


class SlotLoad:
    """Counts the senders in a frame's slots, and learns how many a slot can hold."""

    def __init__(self, capacity: float) -> None:
        self._capacity = capacity  # the load at which half of the users are lost
        self._user_power = 0.0
        self._users = 0

    @property
    def best(self) -> float:
        """The mean load to aim for: a standard deviation of the load below capacity."""
        return max(self._capacity - math.sqrt(self._capacity), _LEAST_LOAD)

    def count(self, slots: Sequence[HeardSlot]) -> float:
        solved = [slot.result for slot in slots if not slot.result.overloaded]
        for result in solved:
            for power in _user_powers(result):
                self._users = min(self._users + 1, _USERS_AVERAGED)
                self._user_power += (power - self._user_power) / self._users
        # Devices pick slots at random, so a lost slot holds not many more than a solved one.
        fullest = max((len(result.users) for result in solved), default=None)
        least, most = (self._capacity, math.inf) if fullest is None else (fullest, 2 * fullest + 1)
        total = 0.0
        for slot in slots:
            senders: float = len(slot.result.users)
            if slot.result.overloaded:
                by_power = senders + self._unexplained(slot)
                if by_power > _INTERFERER_EXCESS * most:
                    total += sum(len(result.users) for result in solved) / len(solved)
                    continue
                senders = max(min(max(by_power, least), most), senders)
            if senders:
                self._learn(senders, 1 - slot.served / senders)
            total += senders
        return total

    def _unexplained(self, slot: HeardSlot) -> float:
        """In users of the mean power."""
        noise = slot.result.noise_power
        user_power = self._user_power or _FIRST_USER_SNR * noise
        users = (slot.power - noise - sum(_user_powers(slot.result))) / (user_power or math.inf)
        return users if math.isfinite(users) else 0

    def _learn(self, senders: float, lost_share: float) -> None:
        """One step of a logistic regression of the loss on the load."""
        expected = 1 / (1 + (self._capacity / max(senders, 1)) ** (1 / _CLIFF_WIDTH))
        relevance = expected / (expected + _OTHER_LOSSES)
        step = _CAPACITY_GAIN * relevance * (expected - lost_share)
        self._capacity = max(self._capacity * math.exp(step), _LEAST_LOAD)


class Barring:
    """Keeps the slots just under their capacity, and the beacons just under theirs."""

    def __init__(self, settings: StationSettings, ahead: int) -> None:
        self._slots = settings.access_slots
        self._load = SlotLoad(MOST_USERS[settings.m])
        self._backlog = Backlog(ahead, ahead + usual_wait(ahead))
        self._frame = 0
        self._heard: list[HeardSlot] = []

    def hear(self, frame: int, slot: HeardSlot) -> None:
        """A frame counts once all its slots have been heard."""
        if frame != self._frame:
            self._frame, self._heard = frame, []
        self._heard.append(slot)
        if len(self._heard) == self._slots:
            served = sum(slot.served for slot in self._heard)
            self._backlog.observe(frame, self._load.count(self._heard), served)

    def chance(self, beacon: int) -> float:
        answerable = ANSWERS_PER_BEACON - math.sqrt(ANSWERS_PER_BEACON)
        return self._backlog.chance(beacon, min(self._slots * self._load.best, answerable))


def _user_powers(result: SlotResult) -> list[float]:
    return [result.noise_power * 10 ** (user.snr_db / 10) for user in result.users]
