"""The flags that give ``generate`` and ``tx`` their payloads."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from ..._internal import MAX_PAYLOAD_BYTES
from ..output.messages import counted
from .flags import flag


def payload_flags(function: Callable[..., Any]) -> Callable[..., Any]:
    text = flag(
        "--payload",
        multiple=True,
        metavar="TEXT",
        help="Sent with every ID; or give one for each. --payload-bytes is the longest by default.",
    )
    hexadecimal = flag("--payload-hex", multiple=True, metavar="HEX", help="Likewise, as 00ff1a.")
    return text(hexadecimal(function))


def parse_payloads(
    texts: Sequence[str], hexes: Sequence[str], typed: dict[str, Any]
) -> list[bytes]:
    """Also fills in the ``payload_bytes`` of ``typed``, if the user gave none."""
    if texts and hexes:
        raise ValueError("give either --payload or --payload-hex, not both")
    payloads = [*map(os.fsencode, texts), *map(_from_hex, hexes)]
    if not payloads:
        return []
    longest = max(map(len, payloads))
    limit = typed.setdefault("payload_bytes", min(max(longest, 1), MAX_PAYLOAD_BYTES))
    if longest > limit or not limit:
        cause = "the limit" if limit == MAX_PAYLOAD_BYTES else "--payload-bytes"
        raise ValueError(
            f"a payload of {counted(longest, 'byte')} does not fit: {cause} is {limit}"
        )
    return payloads


def pair_up(user_ids: list[int], payloads: list[bytes]) -> tuple[list[int], list[bytes]]:
    """Each ID once, and its payload if there are any."""
    if len(payloads) <= 1:
        distinct = list(dict.fromkeys(user_ids))
        return distinct, payloads * len(distinct)
    if len(payloads) != len(user_ids):
        raise ValueError(
            f"there are {len(payloads)} payloads for {counted(len(user_ids), 'ID')}; "
            "give one for all, or one for each"
        )
    if len(set(user_ids)) < len(user_ids):
        raise ValueError("an ID can carry only one payload in a slot, but --ids has one twice")
    return user_ids, payloads


def _from_hex(text: str) -> bytes:
    try:
        return bytes.fromhex(text.removeprefix("0x"))
    except ValueError:
        raise ValueError(
            f"--payload-hex must be pairs of hex digits, such as 00ff1a, not {text!r}"
        ) from None
