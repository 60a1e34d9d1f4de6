"""Payloads that wait for their turn on the air."""

from collections import deque

#: At the default rate, about half a minute of bursts for one user.
MAX_WAITING = 4096


class Outbox:
    """Each user's payloads leave in order, one a packet. Users share a packet, up to ``most``."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._queues: dict[int, deque[bytes]] = {}
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def put(self, user_id: int, payload: bytes) -> None:
        if self._count >= MAX_WAITING:
            raise ValueError(f"{MAX_WAITING} payloads are waiting already; send them more slowly")
        self._queues.setdefault(user_id, deque()).append(payload)
        self._count += 1

    def take(self, beside: frozenset[int] = frozenset()) -> dict[int, bytes]:
        """For a packet that holds these users anyway. Those who have waited longest go first."""
        others = [user_id for user_id in self._queues if user_id not in beside]
        taken = {}
        for user_id in [*self._queues.keys() & beside, *others[: max(self._most - len(beside), 1)]]:
            queue = self._queues.pop(user_id)
            taken[user_id] = queue.popleft()
            if queue:
                self._queues[user_id] = queue
        self._count -= len(taken)
        return taken
