"""The PMTs that the blocks exchange. ``pmt.to_python`` can read every one of them."""

import math
from collections.abc import Iterable
from typing import Any

import pmt

from rmaccess._internal import MAX_ANTENNAS, check_ids

#: Tag on a slot's vector, from a synchroniser to slot_detector. Its value is a ``slot_facts``.
SLOT_TAG = pmt.intern("rm_slot")
#: Tag on a slot's vector, one a found user. Its value is the PDU of port ``users``.
USER_TAG = pmt.intern("rm_user")
#: Tag on a slot's vector that says what was sent in it. Its value is from ``truth_dicts``.
TRUTH_TAG = pmt.intern("rm_truth")

ACCESS_CHANCE = pmt.intern("access_chance")
ANTENNAS = pmt.intern("antennas")
CFO_HZ = pmt.intern("cfo_hz")
DELAYS = pmt.intern("delays")
GAP = pmt.intern("gap")
HURRIED = pmt.intern("hurried")
INVALID = pmt.intern("invalid")
MARGIN_DB = pmt.intern("margin_db")
NOISE_POWER = pmt.intern("noise_power")
OVERLOADED = pmt.intern("overloaded")
PAYLOAD = pmt.intern("payload")
POWER_DB = pmt.intern("power_db")
RX_TIME = pmt.intern("rx_time")
SAMPLE = pmt.intern("sample")
SLOT = pmt.intern("slot")
SNR_DB = pmt.intern("snr_db")
TAPS = pmt.intern("taps")
USER_ID = pmt.intern("user_id")
USER_IDS = pmt.intern("user_ids")

_COUNTS = [pmt.from_long(count) for count in range(MAX_ANTENNAS + 1)]
_ONLY_GAP = [pmt.acons(GAP, value, pmt.make_dict()) for value in (pmt.PMT_F, pmt.PMT_T)]
_INTEGER_VECTORS = [
    (getattr(pmt, f"is_{kind}vector"), getattr(pmt, f"{kind}vector_elements"))
    for kind in ("u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64")
]


def with_entry(dictionary: Any, key: Any, value: Any) -> Any:
    """``pmt.dict_add`` for a key known to be new, which saves the search."""
    return pmt.acons(key, value, dictionary)


def slot_facts(
    slot: int,
    *,
    sample: int | None = None,
    rx_time: tuple[int, float] | None = None,
    cfo_hz: float | None = None,
    gap: bool = False,
) -> Any:
    """What is known of a slot before detection. Every entry is copied into its messages."""
    facts = _ONLY_GAP[bool(gap)]
    if cfo_hz is not None:
        facts = with_entry(facts, CFO_HZ, pmt.from_double(float(cfo_hz)))
    if rx_time is not None:
        seconds, fraction = rx_time
        time = pmt.make_tuple(_from_count(seconds), pmt.from_double(float(fraction)))
        facts = with_entry(facts, RX_TIME, time)
    if sample is not None:
        facts = with_entry(facts, SAMPLE, _from_count(sample))
    return with_entry(facts, SLOT, _from_count(slot))


def _from_count(count: int) -> Any:
    # A slot may begin just before the stream does.
    return pmt.from_uint64(int(count)) if count >= 0 else pmt.from_long(int(count))


def id_vector(user_ids: Iterable[int]) -> Any:
    """IDs as a vector of uint64, since ``pmt.to_python`` refuses a u64vector."""
    user_ids = list(user_ids)
    vector = pmt.make_vector(len(user_ids), pmt.PMT_NIL)
    for index, user_id in enumerate(user_ids):
        pmt.vector_set(vector, index, pmt.from_uint64(user_id))
    return vector


def user_facts(facts: Any, margin_db: float, power_db: float, cfo_hz: float | None) -> Any:
    """A slot's facts, with a user's own frequency offset in place of the slot's."""
    if cfo_hz is not None and not math.isnan(cfo_hz):
        facts = pmt.dict_add(facts, CFO_HZ, pmt.from_double(cfo_hz))
    facts = with_entry(facts, POWER_DB, pmt.from_double(power_db))
    return with_entry(facts, MARGIN_DB, pmt.from_double(margin_db))


def user_pdu(
    facts: Any, user_id: int, taps: list[complex], delays: list[float], snr_db: float
) -> Any:
    """A user in the slot that ``facts`` describes, with the taps as its data.

    They come antenna after antenna, each with one for every delay.
    """
    metadata = with_entry(facts, ANTENNAS, _COUNTS[len(taps) // len(delays)])
    metadata = with_entry(metadata, DELAYS, pmt.init_f32vector(len(delays), delays))
    metadata = with_entry(metadata, SNR_DB, pmt.from_double(snr_db))
    metadata = with_entry(metadata, USER_ID, pmt.from_uint64(user_id))
    return pmt.cons(metadata, pmt.init_c32vector(len(taps), taps))


def antennas_in(dictionary: Any) -> int:
    """Of a user's metadata, or of a slot's truth."""
    count = pmt.dict_ref(dictionary, ANTENNAS, pmt.PMT_NIL)
    return max(pmt.to_long(count), 1) if pmt.is_integer(count) else 1


def byte_vector(data: bytes) -> Any:
    return pmt.init_u8vector(len(data), list(data))


def payload_in(dictionary: Any) -> bytes | None:
    payload = pmt.dict_ref(dictionary, PAYLOAD, pmt.PMT_NIL)
    return bytes(pmt.u8vector_elements(payload)) if pmt.is_u8vector(payload) else None


def read_byte_pdu(message: Any) -> tuple[int | None, bytes]:
    """Its ``user_id``, if it has one, and its bytes. Anything else is a TypeError."""
    is_pair = isinstance(message, pmt.pmt_base) and pmt.is_pair(message)
    if not (is_pair and pmt.is_dict(pmt.car(message)) and pmt.is_u8vector(pmt.cdr(message))):
        raise TypeError("it is not a PDU of bytes")
    user_id = pmt.dict_ref(pmt.car(message), USER_ID, pmt.PMT_NIL)
    if not (pmt.is_null(user_id) or pmt.is_uint64(user_id) or pmt.is_integer(user_id)):
        raise TypeError("its user_id must be an integer")
    data = bytes(pmt.u8vector_elements(pmt.cdr(message)))
    return None if pmt.is_null(user_id) else _integer(user_id), data


def entry(dictionary: Any, key: Any) -> Any:
    """A dict's value as a PMT; a missing key is a ValueError."""
    value = pmt.dict_ref(dictionary, key, pmt.PMT_NIL) if pmt.is_dict(dictionary) else pmt.PMT_NIL
    if pmt.is_null(value):
        raise ValueError(f"it has no {pmt.symbol_to_string(key)}")
    return value


def requested_ids(message: Any, m: int, id_mapping: str = "spread") -> list[int]:
    """The IDs in a ``request``. Anything malformed is a TypeError or ValueError."""
    if not isinstance(message, pmt.pmt_base):
        raise TypeError("a request must be a PMT")
    if pmt.is_pdu(message):
        message = entry(pmt.car(message), USER_ID)
    elif pmt.is_dict(message):
        message = entry(message, USER_ID)
    elif pmt.is_pair(message) and pmt.eq(pmt.car(message), USER_ID):
        message = pmt.cdr(message)  # as Companion's edit box and push button send it
    elif pmt.is_pair(message) and pmt.is_dict(pmt.car(message)):
        message = entry(pmt.car(message), USER_ID)  # a PDU whose payload was left empty
    return check_ids(integers(message), m, id_mapping)


def integers(value: Any) -> list[int]:
    for is_kind, elements in _INTEGER_VECTORS:
        if is_kind(value):
            return list(elements(value))
    if pmt.is_tuple(value):
        items = [pmt.tuple_ref(value, index) for index in range(pmt.length(value))]
    elif pmt.is_vector(value):
        items = [pmt.vector_ref(value, index) for index in range(pmt.length(value))]
    else:
        items = []
        while pmt.is_pair(value):
            items.append(pmt.car(value))
            value = pmt.cdr(value)
        if not (items and pmt.is_null(value)):
            items = [None] if items else [value]
    return [_integer(item) for item in items]


def _integer(value: Any) -> int:
    if value is not None and pmt.is_uint64(value):
        return pmt.to_uint64(value)
    if value is not None and pmt.is_integer(value):
        return pmt.to_long(value)
    raise TypeError(
        "a request must be an integer, a sequence of them, or a dict or PDU with user_id"
    )
