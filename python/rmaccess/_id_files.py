"""Lists of IDs as people keep them: in a file, or typed."""

import os
import re
from array import array

import numpy as np

from ._checks import check_int
from ._id_table import NO_IDS, IdTable, LineError, quoted
from ._known_ids import LARGEST_ID, MAX_KNOWN_IDS, TOO_MANY, IdList, KnownIds, Source
from ._text import Reader, read_options

_TYPED_ID = r"(?:0[xX][0-9a-fA-F]{1,32}|[0-9]{1,40})"
_TYPED_RANGE = re.compile(rf"{_TYPED_ID}(:{_TYPED_ID}){{0,2}}")
_FILE_OPTIONS = {
    "column": Reader(lambda text: int(text) if text.isdecimal() else text, "serial"),
    "base": Reader(int, "16"),
}
_PREFIXED = re.compile(r"0[xX][0-9a-fA-F]+")
# Spreadsheets write 5.0 and 5.00; but 5.000 may be five thousand.
_DECIMAL = re.compile(r"([0-9]+)([.,]00?)?")
_BARE_HEX = re.compile(r"[0-9a-fA-F]+")
_SCIENTIFIC = re.compile(r"[0-9]+[eE][0-9]{1,2}")
_HEX_HEADING = re.compile(r"(?i)(?<![a-z])hex")
_LONGEST_ID = 40


def read_ids(
    path: str | os.PathLike[str], *, column: str | int | None = None, base: int | None = None
) -> IdList:
    """The distinct IDs of a text file, for ``known_ids``: one per line, or a column of a CSV file.

    Args:
        column: A heading, or a number from 1. By default the one that is headed as an ID, or else
            the only one with numbers.
        base: 10 or 16, for IDs without 0x. By default 16 if the heading says "hex", or if each
            of them has both letters and digits.
    """
    if not isinstance(column, str | None):
        column = check_int("column", column, 1)
    if base not in (None, 10, 16):
        raise ValueError(f"base must be 10 or 16, not {base!r}")
    path = os.fspath(path)
    with open(path, "rb") as file:
        try:
            table = IdTable(file, column)
            ids, line = _read(table, base or (16 if _HEX_HEADING.search(table.heading) else None))
        except ValueError as error:
            raise ValueError(f"{path}{',' * isinstance(error, LineError)} {error}") from None
    return IdList(np.frombuffer(ids, np.int64), Source(path, column, base, line))


def parse_known_ids(text: str) -> KnownIds:
    """IDs and ranges with both ends, as in ``5,0x1f,100:199``; or ``FILE[:column=C][:base=B]``."""
    words = text.replace(",", " ").split()
    if words and all(map(_TYPED_RANGE.fullmatch, words)):
        return _union([_typed_range(word) for word in words])
    path = text if os.path.exists(text) else re.split(r":(?=\w+=)", text)[0]
    if not os.path.exists(os.path.expanduser(path)):
        raise ValueError(
            f"{path!r} is no file, no range such as 0:999999, and no list such as 5,0x1f"
        )
    options = read_options("a file" + text[len(path) :], _FILE_OPTIONS)
    return read_ids(os.path.expanduser(path), **options)


def named_ids(ids: object) -> object:
    """Text is read as ``--known-ids`` reads it, and anything else is left as it is."""
    return (parse_known_ids(ids) if ids else None) if isinstance(ids, str) else ids


def _typed_range(word: str) -> range:
    parts = [int(part, 16 if "x" in part.lower() else 10) for part in word.split(":")]
    first, last, step = (*parts, 1)[:3] if len(parts) > 1 else (*parts, *parts, 1)
    if last < first or not step:
        raise ValueError(f"{word!r} holds no IDs; a range is FIRST:LAST, such as 0:999999")
    if max(last, step) >= LARGEST_ID:
        raise ValueError(f"{max(last, step)} is too large for an ID")
    return range(first, last + 1, step)


def _union(ranges: list[range]) -> KnownIds:
    if len(ranges) == 1:
        return ranges[0]
    if sum(map(len, ranges)) > MAX_KNOWN_IDS:
        raise ValueError(TOO_MANY)
    return IdList(np.concatenate([r.start + r.step * np.arange(len(r)) for r in ranges]))


def _read(table: IdTable, base: int | None) -> tuple["array[int]", int]:
    """The IDs, and the line of the largest."""
    ids, largest = array("q"), (-1, 0)
    first_in_base: dict[int, tuple[int, str]] = {}
    for line, text in table:
        user_id, own_base = _value(line, text, base)
        if own_base and own_base not in first_in_base:
            first_in_base[own_base] = line, text
            if len(first_in_base) > 1:
                raise _unclear_base(first_in_base[10], first_in_base[16])
        if user_id > largest[0]:
            if user_id > LARGEST_ID:
                raise LineError(line, f"{text} is too large for an ID")
            largest = user_id, line
        if len(ids) == MAX_KNOWN_IDS:
            raise LineError(line, TOO_MANY)
        ids.append(user_id)
    if not ids:  # every row repeats the header
        raise ValueError(NO_IDS)
    return ids, largest[1]


def _value(line: int, text: str, base: int | None) -> tuple[int, int | None]:
    """The ID, and the base that had to be assumed for it."""
    if len(text) <= _LONGEST_ID:
        if text.isdigit() and text.isascii():
            return int(text, base or 10), base or 10
        if _PREFIXED.fullmatch(text):
            return int(text, 16), None
        if base != 16 and (decimal := _DECIMAL.fullmatch(text)):
            return int(decimal[1]), 10
        if base is None and _SCIENTIFIC.fullmatch(text):
            raise LineError(
                line, f"{text!r} may be hex or a power of ten; write it out, or say base=16"
            )
        if base is None and text.isalpha() and _BARE_HEX.fullmatch(text):
            raise LineError(line, f"{text!r} may be hex or a word; if it is an ID, say base=16")
        if base != 10 and _BARE_HEX.fullmatch(text):
            return int(text, 16), 16
    raise LineError(
        line,
        f"{quoted(text)} is not an ID; IDs are whole numbers from 0, in decimal or hex, "
        "without separators",
    )


def _unclear_base(decimal: tuple[int, str], hexadecimal: tuple[int, str]) -> LineError:
    return LineError(
        hexadecimal[0],
        f"{hexadecimal[1]!r} can only be hex, but {decimal[1]!r} in line {decimal[0]} may be "
        "decimal; write 0x before each ID in hex, or say base=16 if all are",
    )
