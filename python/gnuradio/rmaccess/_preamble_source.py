"""Users' sequences as a stream of slots."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmaccess._internal import PacketEncoder, PacketSettings, check_ids, check_int, check_payloads

from ._runtime.base import WORK_DONE, SyncBlock
from ._runtime.messages import requested_ids


class preamble_source(SyncBlock):
    """Puts out one vector of 2**m chips per slot: the sum of the users' sequences.

    Args:
        m: From 4 to 11.
        user_ids: The users in every slot. An ID that arrives on port ``request`` is added to the
            next slot only. A slot with no user is all zeros.
        id_mapping: As in the detector.
        slots: End after so many slots. None never ends.
        payload_bytes: With it, each vector is a whole packet.
        payload_symbols: As in the detector.
        payloads: One a listed user. Without them, and on request, payloads are empty.
    """

    def __init__(
        self,
        m: int = 8,
        user_ids: Iterable[int] = (),
        *,
        id_mapping: str = "spread",
        slots: int | None = None,
        payload_bytes: int = 0,
        payload_symbols: int | None = None,
        payloads: Iterable[bytes] | None = None,
    ) -> None:
        self._packet = packet = PacketSettings(
            m, id_mapping=id_mapping, payload_bytes=payload_bytes, payload_symbols=payload_symbols
        )
        super().__init__("preamble_source", None, [(np.complex64, packet.packet_chips)])
        self._m = packet.m
        self._encoder = PacketEncoder(packet)
        self._slots = None if slots is None else check_int("slots", slots, 0)
        self._requested: set[int] = set()
        self.set_user_ids(user_ids, payloads)
        self._add_message_input("request", self._on_request)

    def set_user_ids(
        self, user_ids: Iterable[int], payloads: Iterable[bytes] | None = None
    ) -> None:
        ids = check_ids(user_ids, self._m, self._packet.id_mapping)
        data = check_payloads(payloads, len(ids), self._packet.payload_bytes)
        listed = dict(zip(ids, data, strict=True))
        # One assignment, so that work() never sees the IDs of one call and the sum of another.
        self._listed = listed, self._sum(listed)

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        slots = output_items[0]
        if self._slots is not None:
            slots = slots[: self._slots - self.nitems_written(0)]
        if not len(slots):
            return WORK_DONE
        listed, chips = self._listed
        slots[:] = chips
        if self._requested:
            slots[0] += self._sum(dict.fromkeys(self._requested - listed.keys(), b""))
            self._requested.clear()
        return len(slots)

    def _on_request(self, message: Any) -> None:
        self._requested.update(requested_ids(message, self._m, self._packet.id_mapping))

    def _sum(self, users: dict[int, bytes]) -> NDArray:
        return self._encoder.encode(list(users), list(users.values())).sum(axis=0).ravel()
