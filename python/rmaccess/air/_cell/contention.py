"""Who sends when, and who is answered: both ends' rules, counted in frames and without samples."""

from collections import OrderedDict, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..settings import DeviceSettings
from .frame import ANSWERS_PER_BEACON

_BACKOFF_GROWTH = 4


@dataclass(frozen=True)
class Outcome:
    """How a request for access ended."""

    user_id: int
    admitted: bool  # False: it gave up
    tries: int
    frames: int  # from the first beacon at which it could act to the last
    payload: bytes | None = None  # if it sent one; ``admitted`` then says that it arrived


@dataclass
class _Attempt:
    tries: int = 0
    began: int | None = None
    first_try: int = 0
    retry_at: int = 0
    backoffs: int = 0
    was_barred: bool = False  # its last try was made under barring
    deadline: int | None = None  # the last beacon that it waits for, while it waits


def usual_wait(ahead: int) -> int:
    """The beacons after a try that may bring its answer, if both ends have the same lead."""
    return 2 * ahead


class Contention:
    """The users of one device, each of which sends, waits, and backs off or gives up.

    Call ``settle`` and then ``choose`` at every beacon. A try goes out ``ahead`` frames later.
    """

    def __init__(self, rng: np.random.Generator, settings: DeviceSettings, ahead: int) -> None:
        self._rng = rng
        self._ahead = ahead
        self._wait_frames = settings.wait_frames or usual_wait(ahead)
        self._max_tries = settings.max_tries
        self._max_backoff = settings.max_backoff_frames
        self._access_slot = settings.access_slot
        self._access_slots = settings.access_slots
        self._attempts: dict[int, _Attempt] = {}

    @property
    def pending(self) -> list[int]:
        return list(self._attempts)

    def tries_of(self, user_id: int) -> int:
        return self._attempts[user_id].tries

    def request(self, user_ids: Iterable[int]) -> None:
        for user_id in user_ids:
            self._attempts.setdefault(user_id, _Attempt())

    def start_again(self) -> None:
        """The tries so far missed their slots, and do not count."""
        self._attempts = {user_id: _Attempt() for user_id in self._attempts}

    def listening(self, frame: int) -> list[int]:
        """The users that have sent, and wait for an answer."""
        return [
            user_id
            for user_id, attempt in self._attempts.items()
            if attempt.deadline is not None and frame > attempt.first_try + self._ahead
        ]

    def settle(self, frame: int, answered: Iterable[int], chance: float = 1) -> list[Outcome]:
        """Barring, a ``chance`` below 1, takes the place of the back-off."""
        outcomes = [self._end(user_id, frame, admitted=True) for user_id in answered]
        for user_id, attempt in list(self._attempts.items()):
            if attempt.deadline is None or frame < attempt.deadline:
                continue
            if attempt.tries == self._max_tries:
                outcomes.append(self._end(user_id, frame, admitted=False))
                continue
            window = 1
            if chance == 1 and not attempt.was_barred:
                attempt.backoffs += 1
                window = min(_BACKOFF_GROWTH**attempt.backoffs, self._max_backoff)
            attempt.retry_at, attempt.deadline = frame + int(self._rng.integers(window)), None
        return outcomes

    def choose(self, frame: int, chance: float = 1) -> dict[int, list[int]]:
        """The users that send now, by access slot. Being barred costs no try."""
        senders = defaultdict(list)
        for user_id, attempt in self._attempts.items():
            if attempt.deadline is not None or frame < attempt.retry_at:
                continue
            if attempt.began is None:
                attempt.began = frame
            if chance < 1 and self._rng.random() >= chance:
                continue
            if not attempt.tries:
                attempt.first_try = frame
            attempt.tries += 1
            attempt.was_barred = chance < 1
            attempt.deadline = frame + self._ahead + self._wait_frames
            slot = self._access_slot
            if slot is None:
                slot = int(self._rng.integers(self._access_slots))
            senders[slot].append(user_id)
        return dict(sorted(senders.items()))

    def _end(self, user_id: int, frame: int, *, admitted: bool) -> Outcome:
        attempt = self._attempts.pop(user_id)
        return Outcome(user_id, admitted, attempt.tries, frame - (attempt.began or 0))


class Admissions:
    """Whom an access point has heard lately, and whom it has yet to answer."""

    def __init__(self, memory_frames: int) -> None:
        self._memory_frames = memory_frames
        self._last_heard: OrderedDict[int, int] = OrderedDict()
        self._unanswered: dict[int, None] = {}

    def hear(self, user_id: int, frame: int) -> bool:
        """Whether the user is new. Either way it will be answered: it may have missed the last."""
        while self._last_heard:
            oldest, heard = next(iter(self._last_heard.items()))
            if frame - heard <= self._memory_frames:
                break
            del self._last_heard[oldest]
            self._unanswered.pop(oldest, None)
        new = self._last_heard.pop(user_id, None) is None
        self._last_heard[user_id] = frame
        self._unanswered[user_id] = self._unanswered.pop(user_id, None)
        return new

    def take_answers(self) -> list[int]:
        """For one beacon. The latest go first: in a backlog, the others have stopped listening."""
        count = min(len(self._unanswered), ANSWERS_PER_BEACON)
        return [self._unanswered.popitem()[0] for _ in range(count)]
