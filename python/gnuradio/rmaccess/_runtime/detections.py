"""A detector's results as messages.

Each PMT that Python makes costs a call into GNU Radio, and a user's PDU has a dozen. So a message
is written in PMT's serialised form, and made by one call.
"""

import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from rmaccess import BatchResult

from . import messages
from .ports import OutputPort

# The serialised form is big-endian, and each value begins with its type.
_TRUE, _FALSE, _PAIR, _DICT = b"\x00", b"\x01", b"\x07", b"\x09"
_DOUBLE, _VECTOR, _UINT64 = b"\x04", b"\x08", b"\x0b"
_F32_VECTOR, _C32_VECTOR = b"\x0a\x08", b"\x0a\x0a"
_ONE_BYTE_OF_PADDING = b"\x01\x00"
_double, _length = struct.Struct(">d").pack, struct.Struct(">I").pack


class DetectionPorts:
    """Ports ``users``, ``slots`` and ``pdus``. Only what a connected one needs is made."""

    def __init__(self, block: gr.gateway.gateway_block) -> None:
        self._block = block
        self._pdus = OutputPort(block, "pdus")
        self._users = OutputPort(block, "users")
        self._slots = OutputPort(block, "slots")

    def publish(
        self, results: BatchResult, facts: Iterable[Any], *, tag_offset: int | None = None
    ) -> None:
        """Sends each slot's users, then the slot. Call it from ``work``.

        ``facts`` yields a ``slot_facts`` for each result. With ``tag_offset``, users also become
        tags on output 0, the first slot's on that item.
        """
        want_users = self._users.connected or self._pdus.connected or tag_offset is not None
        if not (want_users or self._slots.connected):
            return
        facts, counts = list(facts), np.diff(results.user_offsets).tolist()
        user_ids = [_UINT64 + user_id.to_bytes(8) for user_id in results.user_ids.tolist()]
        users = map(pmt.deserialize_str, _user_pdus(results, facts, user_ids))
        if results.payloads is not None:
            users = map(self._with_payload, users, results.payloads)
        slots = map(pmt.deserialize_str, _slot_dicts(results, facts, user_ids))
        for index, count in enumerate(counts):
            for pdu in list(islice(users, count if want_users else 0)):
                self._users.publish(pdu)
                if tag_offset is not None:
                    self._block.add_item_tag(0, tag_offset + index, messages.USER_TAG, pdu)
            if self._slots.connected:
                self._slots.publish(next(slots))
        for port in (self._users, self._slots, self._pdus):
            port.wait_for_readers()

    def _with_payload(self, pdu: Any, payload: bytes | None) -> Any:
        """Also sends the payload on ``pdus``."""
        if payload is None:
            return pdu
        metadata, data = pmt.car(pdu), messages.byte_vector(payload)
        self._pdus.publish(pmt.cons(metadata, data))
        return pmt.cons(messages.with_entry(metadata, messages.PAYLOAD, data), pmt.cdr(pdu))


def _entry(key: Any, value: bytes = b"") -> bytes:
    """A dict is its entries, each followed by the rest of the dict."""
    return _DICT + _PAIR + pmt.serialize_str(key) + value


_USER_ID, _ANTENNAS = _entry(messages.USER_ID), _entry(messages.ANTENNAS)
_DELAYS, _USER_IDS = _entry(messages.DELAYS, _F32_VECTOR), _entry(messages.USER_IDS, _VECTOR)
_SNR_DB, _MARGIN_DB, _POWER_DB, _CFO_HZ, _NOISE_POWER = (
    _entry(pmt.intern(key), _DOUBLE)
    for key in ("snr_db", "margin_db", "power_db", "cfo_hz", "noise_power")
)
_OVERLOADED, _INVALID, _HURRIED = (
    (_entry(key, _FALSE), _entry(key, _TRUE))
    for key in (messages.OVERLOADED, messages.INVALID, messages.HURRIED)
)


def _user_pdus(results: BatchResult, facts: Sequence[Any], ids: list[bytes]) -> Iterator[bytes]:
    """What ``messages.user_pdu`` makes of each user."""
    taps = [antenna.astype(">c8").tobytes() for antenna in np.atleast_2d(results.taps)]
    antennas = _ANTENNAS + pmt.serialize_str(pmt.from_long(len(taps)))
    delays = results.delays.astype(">f4").tobytes()
    columns = results.snr_db, results.margin_db, results.power_db, results.cfo_hz
    paths = pairwise(results.path_offsets.tolist())
    users = zip(ids, paths, *(column.tolist() for column in columns), strict=True)
    for slot, (first_user, end_user) in zip(
        facts, pairwise(results.user_offsets.tolist()), strict=True
    ):
        shared = without_offset = pmt.serialize_str(slot)
        if _CFO_HZ[:-1] in shared:
            without_offset = pmt.serialize_str(pmt.dict_delete(slot, messages.CFO_HZ))
        for user_id, (first, end), snr, margin, power, cfo in islice(users, end_user - first_user):
            parts = [
                _PAIR + _USER_ID + user_id,
                _SNR_DB + _double(snr),
                _MARGIN_DB + _double(margin),
                _POWER_DB + _double(power),
                _DELAYS + _length(end - first) + _ONE_BYTE_OF_PADDING + delays[4 * first : 4 * end],
                antennas,
                shared if math.isnan(cfo) else _CFO_HZ + _double(cfo) + without_offset,
                _C32_VECTOR + _length(len(taps) * (end - first)) + _ONE_BYTE_OF_PADDING,
            ]
            for antenna in taps:
                parts.append(antenna[8 * first : 8 * end])
            yield b"".join(parts)


def _slot_dicts(results: BatchResult, facts: Sequence[Any], ids: list[bytes]) -> Iterator[bytes]:
    columns = results.noise_power, results.overloaded, results.invalid, results.hurried
    users = pairwise(results.user_offsets.tolist())
    for slot, (first, end), noise_power, overloaded, invalid, hurried in zip(
        facts, users, *(column.tolist() for column in columns), strict=True
    ):
        parts = [
            _USER_IDS + _length(end - first),
            *ids[first:end],
            _NOISE_POWER + _double(noise_power),
            _OVERLOADED[overloaded] + _INVALID[invalid] + _HURRIED[hurried],
            pmt.serialize_str(slot),
        ]
        yield b"".join(parts)
