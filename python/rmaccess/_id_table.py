"""Finds the rows, the header and the column of IDs in a text file, however it was saved."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

#: Hex without 0x counts if it has a digit, which tells it from a word.
NUMBER = re.compile(r"0[xX][0-9a-fA-F]+|[0-9]+([.,]00?)?|(?=.*[0-9])[0-9a-fA-F]+")
NO_IDS = "holds no IDs"
_COMMENT = ("#", "//")
_NUMBER_AND_COMMENT = re.compile(r"\s*((?:0[xX])?[0-9a-fA-F]+)\s*(?:#|//)")
_NUMBER_COLUMN = re.compile(r"#[,;]\s*[^\W\d]")  # a header that begins "#,id" is no comment
_STARTS_AS_NUMBER = re.compile(r"[-+'=$.]*\d")
_ID_HEADING = re.compile(r"(?i:(?<![a-z])(user|dev|device|node)?ids?(?![a-z]))|[a-z]I[dD]s?\b")
_DELIMITERS = "\t;,|"  # a tie goes to the first, as a comma may be a decimal one
_SAMPLE_ROWS = 100
_LONGEST_LINE = 1 << 16
_CHARACTERS_QUOTED = 40


class Row(NamedTuple):
    line: int
    cells: list[str]


class LineError(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def quoted(cell: str) -> str:
    return repr(cell[:_CHARACTERS_QUOTED])


class IdTable:
    """``column`` is a heading, or a number from 1. Iterating gives each ID's line and text."""

    def __init__(self, file: io.BufferedReader, column: str | int | None) -> None:
        lines = _lines(file)
        start = list(itertools.islice(((n, text) for n, text in lines if text), _SAMPLE_ROWS))
        delimiter = _delimiter([text for _, text in start])
        rows = _rows(itertools.chain(start, lines), delimiter)
        sample = list(itertools.islice(rows, _SAMPLE_ROWS))
        first = _first_data_row(sample, column)
        header, data = sample[first - 1] if first else None, sample[first:]
        if not data:
            raise ValueError(NO_IDS)
        if header and delimiter == " " and len(header.cells) != len(data[0].cells):
            header = Row(header.line, [""] * len(data[0].cells))  # its words are not its columns
        self._header = header.cells if header else []
        self._column, self._is_named = _choose_column(header, data, column)
        self._rows = itertools.chain(data, rows)
        self.heading = "".join(self._header[self._column : self._column + 1])

    def __iter__(self) -> Iterator[tuple[int, str]]:
        column, header = self._column, self._header
        for line, cells in self._rows:
            if cells == header:  # files that were joined
                continue
            if len(cells) <= column or not cells[column]:
                raise LineError(line, f"there is no ID in column {column + 1}")
            if len(cells) > 1:
                self._refuse_other_numbers(line, cells)
            yield line, cells[column]

    def _refuse_other_numbers(self, line: int, cells: list[str]) -> None:
        """1,234 may be one number, and must not pass as 1."""
        if self._is_named and not self._header:
            return
        for place in range(len(self._header), len(cells)):
            if place != self._column and cells[place][:1].isdigit():
                raise LineError(
                    line,
                    f"both {quoted(cells[self._column])} and {quoted(cells[place])} could be the "
                    "ID; write one ID a line, without separators in it, or head every column",
                )


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    # IDs are ASCII in every code page, so what else cannot be read does no harm.
    return "utf-8"


def _lines(file: io.BufferedReader) -> Iterator[tuple[int, str]]:
    """Each with its number, and without comments."""
    text = io.TextIOWrapper(file, _encoding(file.peek(4)), errors="replace")
    for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
        if "\0" in line or len(line) == _LONGEST_LINE:
            raise LineError(number, "this is not a text of one ID a line; save it as CSV")
        line = line.strip(" \n\x1a\ufeff")
        if "#" in line or "//" in line:
            if line.lstrip().startswith(_COMMENT) and not _NUMBER_COLUMN.match(line):
                line = ""
            elif alone := _NUMBER_AND_COMMENT.match(line):
                line = alone[1]
        yield number, line


def _delimiter(lines: list[str]) -> str:
    """Judged by the lines that hold digits, as titles and headings hold anything."""
    bare = [re.sub(r'"[^"]*"', "0", line) for line in lines if re.search(r"\d", line)]
    counts = {each: sum(each in line for line in bare) for each in _DELIMITERS}
    best = max(counts, key=counts.__getitem__)
    return " " if sum(" " in line for line in bare) > len(bare) / 2 > counts[best] else best


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Without the empty ones, and without the empty cells that end a row."""
    lines = iter(lines)
    for number, line in lines:
        if '"' in line:
            # A quoted cell may go on over further lines.
            rest = (text + "\n" for _, text in itertools.chain([(number, line)], lines))
            try:
                cells = next(
                    csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
                )
            except csv.Error:
                raise LineError(number, "its quotes do not pair up") from None
        else:
            cells = line.split(None if delimiter == " " else delimiter)
        cells = list(map(str.strip, cells))
        while cells and not cells[-1]:
            cells.pop()
        if cells and (cells[0] == "#" or not cells[0].startswith(_COMMENT)):
            if "#" in line and (last := _NUMBER_AND_COMMENT.match(cells[-1])):
                cells[-1] = last[1]
            yield Row(number, cells)


def _first_data_row(rows: list[Row], column: str | int | None) -> int:
    """The row before it is the header, and any before that are titles."""
    first = header = None
    for index, row in enumerate(rows):
        cells = [cell for cell in row.cells if cell]
        numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
        if not numbers and any(_is_heading(cell, column) for cell in cells):
            first = None  # what came before was a title with a number in it
            header = index if len(cells) > 1 or " " not in cells[0] else None
        elif header is not None:
            return index
        elif numbers or (_STARTS_AS_NUMBER.match(cells[0]) and " " not in cells[0]):
            first = index if first is None else first
            if NUMBER.fullmatch(cells[0]) or index - first > 2:
                break
        elif len(cells) == 1 and re.fullmatch("[0-9a-fA-F]+", cells[0]):
            return index if first is None else first  # "beef" may be a heading, or an ID
    if first is None and len(rows) > 1:
        return 1
    return len(rows) if first is None else first


def _is_heading(cell: str, column: str | int | None) -> bool:
    if isinstance(column, str):
        return cell.casefold() == column.strip().casefold()
    return bool(_ID_HEADING.search(cell))


def _choose_column(
    header: Row | None, data: list[Row], column: str | int | None
) -> tuple[int, bool]:
    """Its place, and whether it was named rather than found by its numbers."""
    headings = header.cells if header else []
    line = (header or data[0]).line
    if isinstance(column, int):
        return column - 1, True
    named = [place for place, cell in enumerate(headings) if _is_heading(cell, column)]
    if column is not None and not named:
        have = f"there are {', '.join(map(quoted, headings))}" if header else "there is no header"
        raise LineError(line, f"no column is headed {column!r}; {have}")
    numeric = sorted(
        {place for row in data for place, cell in enumerate(row.cells) if NUMBER.fullmatch(cell)}
        & {place for place, cell in enumerate(data[0].cells) if cell}
    )
    if len(headings) == 1 and len(data[0].cells) == 1:
        return 0, bool(named)
    if len(headings) == 1:
        named = []  # a title
    places = [place for place in named if place in numeric] or named or numeric or [0]
    if len(places) > 1:
        names = [quoted(headings[p]) if p < len(headings) else str(p + 1) for p in places[:8]]
        raise LineError(
            line,
            f"the IDs could be in column {' or '.join(names)}; "
            f"say which, as with column={places[0] + 1}",
        )
    return places[0], bool(named)
