"""From IDs to samples for a radio, in one block."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmaccess import id_count
from rmaccess._internal import (
    IdSettings,
    Option,
    check_id,
    check_ids,
    check_payload,
    check_payloads,
    id_space,
    takes,
)
from rmaccess.air.settings import MOST_USERS

from ._runtime.base import WORK_DONE
from ._runtime.messages import read_byte_pdu, requested_ids
from ._runtime.outbox import Outbox
from ._runtime.sender import POLL_MS, Burst, Sender, SenderSettings


@dataclass(frozen=True)
class _BlockSettings(IdSettings, SenderSettings):
    user_ids: Annotated[Iterable[int], Option("The users to send regularly, in one slot.")] = ()
    _: KW_ONLY
    gains: Annotated[ArrayLike | None, Option("One complex amplitude a listed user.")] = None
    delays: Annotated[
        ArrayLike | None, Option("One delay a listed user, from 0 to N/8.", unit="chips")
    ] = None
    payloads: Annotated[
        Iterable[bytes] | None, Option("One payload a listed user.", automatic_help="empty ones")
    ] = None
    pdu_user_id: Annotated[
        int | None,
        Option(
            "Sends the PDUs that have no user_id.",
            low=0,
            high=lambda settings: id_count(settings.m, id_mapping=settings.id_mapping) - 1,
            given=lambda settings: id_space(settings.m, settings.id_mapping),
            automatic_help="the first listed user, or else ID 0",
        ),
    ] = None
    slots: Annotated[
        int | None, Option("End after sending so many.", low=0, automatic_help="no end")
    ] = None
    flush_samples: Annotated[
        int,
        Option("Zeros to put out before ending, for a radio that sends only full buffers.", low=0),
    ] = 0


class _Listed(NamedTuple):
    ids: list[int]
    gains: ArrayLike | None
    delays: ArrayLike | None
    payloads: list[bytes]
    chips: NDArray[np.complex128]
    samples: NDArray[np.complex64]


class transmitter(Sender):
    """Sends the listed users regularly, and those that arrive on port ``request`` once.

    With ``payload_bytes``, each PDU of bytes on port ``pdus`` is sent once, under its ``user_id``.

    It does the work of preamble_source and slot_modulator without a buffer between them, in
    which a request would wait behind the slots made before it.

    Connect a UHD sink's ``async_msgs`` to the port of that name, and late bursts are logged,
    counted in ``late`` and reported on port ``status``.
    """

    @takes(_BlockSettings)
    def __init__(self, settings: _BlockSettings) -> None:
        self._flush_samples = settings.flush_samples
        self._slots = settings.slots
        super().__init__("transmitter", None, settings)
        self._m, self._id_mapping = settings.m, settings.id_mapping
        self._requested: set[int] = set()
        self._pdu_user_id = settings.pdu_user_id
        self._outbox = Outbox(MOST_USERS[settings.m])
        self.set_user_ids(settings.user_ids, settings.gains, settings.delays, settings.payloads)
        self._add_message_input("pdus", self._on_pdu)
        self._add_message_input("request", self._on_request)
        # A source that puts out nothing is otherwise left alone for 250 ms.
        self.set_blkd_input_timer_value(POLL_MS)

    def set_user_ids(
        self,
        user_ids: Iterable[int],
        gains: ArrayLike | None = None,
        delays: ArrayLike | None = None,
        payloads: Iterable[bytes] | None = None,
    ) -> None:
        ids = check_ids(user_ids, self._m, self._id_mapping)
        data = check_payloads(payloads, len(ids), self._settings.payload_bytes)
        chips = self._chips(ids, data, gains, delays)
        # One assignment, so that work never sees the IDs of one call and the samples of another.
        self._listed = _Listed(ids, gains, delays, data, chips, self._transmitter.modulate(chips))

    def general_work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        output = output_items[0]
        produced = self._send(output)
        if produced or self._fills_silence():
            return produced
        zeros = min(len(output), self._zeros_left)
        output[:zeros] = 0
        self._zeros_left -= zeros
        self._written += zeros
        return zeros or WORK_DONE

    def _restart(self) -> None:
        super()._restart()
        self._zeros_left = 0 if self._timed else self._flush_samples

    def _fills_silence(self) -> bool:
        return self._slots is None or self._sent < self._slots

    def _next_burst(self, earliest: Fraction, latest: Fraction) -> Burst | None:
        if not self._fills_silence():
            return None
        listed, requested = self._listed, self._requested
        turn = self._schedule.take(
            earliest, latest, regular=bool(listed.ids), requested=bool(requested or self._outbox)
        )
        if turn is None:
            return None
        start, regular = turn
        self._requested = set()
        present = frozenset(listed.ids if regular else ())
        extra = dict.fromkeys(requested - present, b"") | self._outbox.take(present | requested)
        if not extra:
            return start, listed.samples
        others = sorted(extra.keys() - present)
        chips = self._chips(others, [extra[user_id] for user_id in others])
        if regular:
            own = listed.chips
            if extra.keys() & present:
                data = list(map(extra.get, listed.ids, listed.payloads))
                own = self._chips(listed.ids, data, listed.gains, listed.delays)
            # In quadrature, where they disturb the listed users least.
            chips = own + 1j * chips
        return start, self._transmitter.modulate(chips)

    def _chips(
        self,
        ids: list[int],
        payloads: list[bytes],
        gains: ArrayLike | None = None,
        delays: ArrayLike | None = None,
    ) -> NDArray[np.complex128]:
        data = payloads if self._settings.payload_bytes else None
        return self._transmitter.chips(ids, gains=gains, delays=delays, payloads=data)

    def _on_pdu(self, message: Any) -> None:
        named, data = read_byte_pdu(message)
        payload = check_payload(data, self._settings.payload_bytes)
        choices = (named, self._pdu_user_id, *self._listed.ids[:1], 0)
        user_id = next(choice for choice in choices if choice is not None)
        self._outbox.put(check_id(user_id, self._m, self._id_mapping), payload)

    def _on_request(self, message: Any) -> None:
        self._requested.update(requested_ids(message, self._m, self._id_mapping))
