"""MATLAB's level 5 files, which ``save -v6`` and ``-v7`` write. SciPy's reader does not stream.

A variable is a tagged element, perhaps deflated, of further elements: flags, dimensions, name,
all real parts, and all imaginary parts.
"""

import copy
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ..._internal import hertz
from .._layout import Capture, Layout, Request, Source, Warn
from .._stream import ByteStream, FileStream
from .arrays import format_of, interleaved, rows_of

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_MATRIX, _DEFLATED = 14, 15
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORED_TYPES |= {12: "i8", 13: "u8"}
# What each numeric class is read as. MATLAB may store it in a smaller type.
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "f8", "f8"], start=6))
_COMPLEX_FLAG = 0x800
_MAX_FIELD_BYTES = 1 << 12
_DEFLATED_PIECE_BYTES = 1 << 16
_NAMES_SHOWN = 4
# In lower case, without underscores.
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate")
_FREQUENCY_NAMES = ("fc", "centerfreq", "centerfrequency", "centrefrequency")


class _Inflated(ByteStream):
    def __init__(self, deflated: FileStream) -> None:
        super().__init__(bytes, None)
        self._deflated = deflated
        self._inflater = zlib.decompressobj()

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._deflated, twin._inflater = self._deflated.fork(), self._inflater.copy()
        return twin

    def _pull(self, count: int, held: int) -> bytes:
        while not self._inflater.eof:
            piece = self._inflater.unconsumed_tail or self._deflated.read(_DEFLATED_PIECE_BYTES)
            try:
                if data := self._inflater.decompress(piece, count):
                    return data
            except zlib.error:
                raise _damaged() from None
            if not piece:
                raise _damaged()
        return b""


_Elements = FileStream | _Inflated


@dataclass(frozen=True)
class _Variable:
    name: str
    shape: tuple[int, ...]
    type: np.dtype
    is_complex: bool
    parts: _Elements  # at the real part
    order: str

    @property
    def count(self) -> int:
        return math.prod(self.shape)


def recognises(head: bytes) -> bool:
    return head.startswith(b"MATLAB 5.0 MAT-file") or (
        head[:4].isascii() and head[:4].isalpha() and head[124:_HEADER_BYTES] in _BYTE_ORDERS
    )


def open_mat(source: Source, request: Request) -> tuple[Source, Layout]:
    order = _BYTE_ORDERS.get(_read(source.stream, _HEADER_BYTES)[-4:])
    if order is None:
        raise _damaged()
    vectors, scalars = [], {}
    for variable in _variables(source.stream.as_file(request.files), order):
        key = variable.name.lower().replace("_", "")
        if variable.is_complex and variable.count > 1:
            vectors.append(variable.name)
            samples = variable
        elif variable.count == 1 and key in _RATE_NAMES + _FREQUENCY_NAMES:
            scalars[key] = (variable.name, _scalar(variable))
    if len(vectors) != 1:
        names = ", ".join(map(repr, vectors[:_NAMES_SHOWN]))
        raise ValueError(
            f"this MATLAB file holds {len(vectors) or 'no'} complex vectors"
            f"{f' ({names})' if names else ' outside structs and cells'}; "
            "save the samples alone, as one complex vector"
        )

    name, rate = next((scalars[key] for key in _RATE_NAMES if key in scalars), ("", None))
    notes = []
    if rate is not None and request.sample_rate is None:
        notes.append(f"the sample rate, {hertz(rate, 'S/s')}, is its variable {name!r}")
    stream, channels = _samples(samples)
    return Source(stream), Layout(
        format_of(samples.type),
        partial(_walk, samples.parts),
        sample_rate=rate,
        frequency=next(
            (f for key in _FREQUENCY_NAMES if key in scalars and abs(f := scalars[key][1]) < 1e12),
            None,
        ),
        channels=channels,
        data_bytes=stream.size,
        notes=tuple(notes),
    )


def _walk(rest: ByteStream, stream: ByteStream, warn: Warn) -> Iterator[Capture]:
    yield Capture(stream.left)
    rest.skip(math.inf)  # deflated data has its checksum at the end


def _samples(variable: _Variable) -> tuple[ByteStream, int]:
    """With I, Q and the channels interleaved. The last row is read from ``variable.parts``."""
    channels, length, rows_apart = rows_of(variable.shape, column_major=True)
    rows, length = (channels, length) if rows_apart else (1, variable.count)
    stream = variable.parts
    parts: list[list[tuple[ByteStream, np.dtype]]] = [[], []]
    for part in parts:
        stored, padding = _begin_part(variable)
        for row in range(rows):
            is_last = part is parts[1] and row == rows - 1
            part.append((stream if is_last else stream.fork(), stored))
            if not is_last and stream.skip(length * stored.itemsize) < length * stored.itemsize:
                raise _damaged()
        if part is parts[0]:
            stream.skip(padding)
    in_turn = [row for pair in zip(*parts, strict=True) for row in pair]
    return interleaved(in_turn, length, variable.type), channels


def _variables(file: FileStream, order: str) -> Iterator[_Variable]:
    """The numeric ones."""
    while file.left:
        kind, size, _ = _tag(file, order)
        if size > file.left:
            raise _damaged()
        body = file.fork(size)
        file.skip(size)
        elements: _Elements = body
        if kind == _DEFLATED:
            elements = _Inflated(body)
            kind, size, _ = _tag(elements, order)
        if kind != _MATRIX:
            raise _damaged()
        if size and (variable := _variable(elements, order)):
            yield variable


def _variable(elements: _Elements, order: str) -> _Variable | None:
    flags = _integers(_field(elements, order), order)[0]
    if flags & 0xFF not in _CLASSES:
        return None
    shape = _integers(_field(elements, order), order)
    name = _field(elements, order).decode("latin-1")[:63]
    kind = np.dtype("<" + _CLASSES[flags & 0xFF])
    return _Variable(name, shape, kind, bool(flags & _COMPLEX_FLAG), elements, order)


def _scalar(variable: _Variable) -> float:
    stored, _ = _begin_part(variable)
    return float(np.frombuffer(_read(variable.parts, stored.itemsize), stored)[0])


def _begin_part(variable: _Variable) -> tuple[np.dtype, int]:
    """The type in which the real or imaginary part is stored, and the padding after it."""
    kind, size, padding = _tag(variable.parts, variable.order)
    if kind not in _STORED_TYPES:
        raise _damaged()
    stored = np.dtype(variable.order + _STORED_TYPES[kind])
    if size != variable.count * stored.itemsize:
        raise _damaged()
    return stored, padding


def _tag(stream: ByteStream, order: str) -> tuple[int, int, int]:
    """An element's type, size and padding. One of up to four bytes has a tag of half the size."""
    size, kind = divmod(_integers(_read(stream, 4), order)[0], 1 << 16)
    if size:
        return kind, size, -size % 4
    (size,) = _integers(_read(stream, 4), order)
    return kind, size, -size % 8


def _field(stream: ByteStream, order: str) -> bytes:
    _, size, padding = _tag(stream, order)
    if size > _MAX_FIELD_BYTES:
        raise _damaged()
    return _read(stream, size + padding)[:size]


def _integers(data: bytes, order: str) -> tuple[int, ...]:
    if not data or len(data) % 4:
        raise _damaged()
    return struct.unpack(f"{order}{len(data) // 4}I", data)


def _read(stream: ByteStream, count: int) -> bytes:
    if len(data := stream.read(count)) < count:
        raise _damaged()
    return data


def _damaged() -> ValueError:
    return ValueError("the MATLAB file is damaged or cut short")
