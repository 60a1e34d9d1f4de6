"""Packets as slot vectors: a user's sequence, then its payload. docs/packets.md specifies them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._checks import check_ids
from ._native import kernel
from ._sequences import kernel_mapping, sequences
from ._settings import PacketSettings

PACKET_VERSION = 1


def check_payload(payload: Any, payload_bytes: int) -> bytes:
    is_byte_array = isinstance(payload, np.ndarray) and payload.dtype == np.uint8
    if not (isinstance(payload, bytes | bytearray | memoryview) or is_byte_array):
        raise TypeError(f"a payload must be bytes, such as b'21.5 C', not {type(payload).__name__}")
    data = bytes(payload) if not is_byte_array else payload.tobytes()
    if not payload_bytes:
        raise ValueError("payload_bytes is 0; set it, at both ends, to send payloads")
    if len(data) > payload_bytes:
        raise ValueError(
            f"a payload of {len(data)} bytes is too long: payload_bytes is {payload_bytes}"
        )
    return data


def check_payloads(payloads: Any, users: int, payload_bytes: int) -> list[bytes]:
    """One per user. Without any, each user's is empty."""
    if isinstance(payloads, str | bytes | bytearray) or not isinstance(payloads, Iterable | None):
        raise TypeError(
            f"payloads must be a list with one bytes object a user, not {type(payloads).__name__}"
        )
    checked = [
        check_payload(each, payload_bytes) for each in (() if payloads is None else payloads)
    ]
    if checked and len(checked) != users:
        raise ValueError(f"payloads must have one entry a user, {users} in all, not {len(checked)}")
    return checked or [b""] * users


def printable(payload: bytes, also: str = "") -> str:
    """For people to read: UTF-8, with \\xNN for what a terminal would obey, and for ``also``."""

    def shown(character: str) -> str:
        if character.isprintable() and character not in also:
            return character.replace("\\", "\\\\")
        return "".join(f"\\x{byte:02x}" for byte in character.encode(errors="surrogateescape"))

    return "".join(map(shown, payload.decode(errors="surrogateescape")))


def payload_modem(
    settings: PacketSettings, *, antennas: int = 1, threads: int = 1
) -> kernel.PayloadModem | None:
    """The kernel's encoder and decoder, if these settings have payloads."""
    if not settings.payload_bytes:
        return None
    shape = settings.m, settings.payload_bytes, settings.resolved("payload_symbols")
    return kernel.PayloadModem(*shape, antennas, kernel_mapping(settings.id_mapping), threads)


class PacketEncoder:
    """Makes users' slot vectors, with their payloads if the settings have any."""

    def __init__(self, settings: PacketSettings) -> None:
        self._settings = settings
        self._modem = payload_modem(settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._settings,)

    def encode(self, user_ids: Sequence[int] | NDArray, payloads: Sequence[bytes]) -> NDArray:
        """By user, symbol and chip."""
        settings = self._settings
        preambles = sequences(user_ids, settings.m, id_mapping=settings.id_mapping)[:, np.newaxis]
        if self._modem is None:
            return preambles
        rest = self._modem.encode(np.array(user_ids, np.int64), list(payloads))
        shape = len(rest), settings.symbols - 1, settings.chips
        return np.concatenate([preambles, rest.reshape(shape)], axis=1)


def packets(
    user_ids: Iterable[int],
    payloads: Iterable[bytes],
    m: int,
    *,
    payload_bytes: int,
    payload_symbols: int | None = None,
    id_mapping: str = "spread",
) -> NDArray[np.complex64]:
    """One row per user: its sequence and then its payload's symbols, each of 2**m chips.

    A Detector with the same options takes a sum of such rows as one slot.
    """
    settings = PacketSettings(
        m, payload_bytes=payload_bytes, payload_symbols=payload_symbols, id_mapping=id_mapping
    )
    ids = check_ids(user_ids, settings.m, id_mapping)
    rows = PacketEncoder(settings).encode(ids, check_payloads(payloads, len(ids), payload_bytes))
    return rows.reshape(len(ids), settings.packet_chips).astype(np.complex64, copy=False)
