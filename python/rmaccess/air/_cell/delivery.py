"""Payloads that arrive exactly once: each is numbered, and sent until its receipt comes back."""

import zlib
from collections import OrderedDict, deque
from collections.abc import Container
from dataclasses import replace

from ... import User
from ..settings import NUMBER_BYTES

_NUMBERS = 1 << 8 * NUMBER_BYTES
_USERS_REMEMBERED = 1 << 20


def receipt_for(packet: bytes) -> int:
    """It goes into the answer, so that no other packet's answer passes for this one's."""
    return 1 << 63 | zlib.crc32(packet)


class QueueFullError(ValueError):
    """A device has as many payloads of this user as its ``queue_size``."""

    user_id: int


class SendQueues:
    """A device's payloads, by user. The first of each queue stays in it while it is being sent."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._queues: dict[int, deque[bytes]] = {}
        self._numbers: dict[int, int] = {}
        #: By user: the number and the payload that it is sending.
        self.packets: dict[int, bytes] = {}

    @property
    def users(self) -> list[int]:
        return list(self._queues)

    def put(self, user_id: int, payload: bytes) -> None:
        queue = self._queues.setdefault(user_id, deque())
        if len(queue) == self._size:
            refusal = QueueFullError(
                f"the queue of user {user_id} is full, with {self._size} payloads: "
                "send more slowly, or raise queue_size"
            )
            refusal.user_id = user_id
            raise refusal
        queue.append(payload)

    def begin(self, busy: Container[int], first_number: int) -> list[int]:
        """Numbers the next payload of each user that is not busy, and returns those users."""
        user_ids = [user_id for user_id in self._queues if user_id not in busy]
        for user_id in user_ids:
            number = (self._numbers.get(user_id, first_number) + 1) % _NUMBERS
            self._numbers[user_id] = number
            self.packets[user_id] = number.to_bytes(NUMBER_BYTES, "big") + self._queues[user_id][0]
        return user_ids

    def end(self, user_id: int) -> bytes | None:
        """The payload that the user was sending, if any."""
        if self.packets.pop(user_id, None) is None:
            return None
        payload = self._queues[user_id].popleft()
        if not self._queues[user_id]:
            del self._queues[user_id]
        return payload


class Deliveries:
    """Each user's latest packet at the access point. Time does not expire it, only other users."""

    def __init__(self) -> None:
        self.receipts: OrderedDict[int, int] = OrderedDict()

    def hear(self, user: User) -> User:
        """The user with its payload if that is new, and otherwise with None."""
        packet, payload = user.payload, None
        if packet is None:
            return user
        last = self.receipts.pop(user.id, None)
        if len(packet) >= NUMBER_BYTES:
            self.receipts[user.id] = receipt = receipt_for(packet)
            payload = None if receipt == last else packet[NUMBER_BYTES:]
            if len(self.receipts) > _USERS_REMEMBERED:
                self.receipts.popitem(last=False)
        return replace(user, payload=payload)
