"""Serialised PMT dictionaries, read without GNU Radio. The tags are pmt_serial_tags.h's."""

import struct
from typing import Any

_TRUE, _FALSE, _SYMBOL, _NIL, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 0, 1, 2, 6, 7, 8, 9, 10, 12
_NUMBERS = {3: "i", 4: "d", 5: "2d", 11: "Q", 13: "q"}
# Of a uniform vector's items, from u8 to c64.
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def parse_dict(data: bytes) -> dict[Any, Any]:
    """Its entries that have a symbol for a key. Uniform vectors come as bytes."""
    try:
        entries = _Parser(data).value()
    except (struct.error, IndexError, KeyError, RecursionError):
        entries = None
    if not isinstance(entries, list):
        raise ValueError("not a PMT dictionary")
    return {e[0]: e[1] for e in entries if isinstance(e, list) and e[1:] and isinstance(e[0], str)}


class _Parser:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    def value(self) -> Any:
        """A chain of pairs comes as a list, with its last tail at the end."""
        heads = []
        while (tag := self._take("B")) in (_PAIR, _DICT):
            heads.append(self.value())
        last = self._atom(tag)
        return [*heads, last] if heads else last

    def _atom(self, tag: int) -> Any:
        if tag in (_TRUE, _FALSE):
            return tag == _TRUE
        if tag == _NIL:
            return []
        if tag == _SYMBOL:
            return self._take(f"{self._take('H')}s").decode("latin-1")
        if tag in (_VECTOR, _TUPLE):
            return tuple(self.value() for _ in range(self._take("I")))
        if tag == _UNIFORM:
            kind, count, padding = self._take("BIB")
            return self._take(f"{padding}x{count * _ITEM_BYTES[kind & 0x7F]}s")
        return self._take(_NUMBERS[tag])

    def _take(self, code: str) -> Any:
        values = struct.unpack_from(f">{code}", self._data, self._position)
        self._position += struct.calcsize(f">{code}")
        return values[0] if len(values) == 1 else values
