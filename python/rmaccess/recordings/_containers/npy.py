"""NumPy's .npy files. Only the header goes through NumPy, so nothing is ever unpickled."""

import io
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.lib import format as npy_format

from .._layout import Capture, Layout, Request, Source, Warn, warn_of_rest
from .._stream import ByteStream
from .arrays import format_of, interleaved, rows_of

_MAGIC = b"\x93NUMPY"
_MAX_HEADER_BYTES = 10_000  # NumPy's own limit
_MAX_ARRAY_BYTES = 1 << 62


@dataclass(frozen=True)
class _Array:
    type: np.dtype
    rows: int
    length: int
    rows_apart: bool

    @property
    def size(self) -> int:
        return self.rows * self.length * self.type.itemsize


def recognises(head: bytes) -> bool:
    return head.startswith(_MAGIC)


def open_npy(source: Source, request: Request) -> tuple[Source, Layout]:
    array = _read_header(source.stream)
    layout = _layout(array, request)
    if not array.rows_apart:
        return source, replace(layout, walk=partial(_walk, array))

    file = source.stream.as_file(request.files)
    if file.left < array.size:
        raise ValueError("the NumPy file is cut short")
    rows = []
    for _ in range(array.rows):
        rows.append((file.fork(), array.type))
        file.skip(array.size // array.rows)
    left_out: list[str] = []
    warn_of_rest(file, left_out.append, "they follow the array")
    stream = interleaved(rows, array.length, array.type)
    return Source(stream), replace(layout, data_bytes=stream.size, warnings=tuple(left_out))


def _layout(array: _Array, request: Request) -> Layout:
    kind = array.type
    if kind.kind == "c":
        value = np.dtype(f"{kind.str[0]}f{kind.itemsize // 2}")
        return Layout(format_of(value), channels=array.rows)
    if kind.names and len(kind.names) == 2 and kind[0] == kind[1]:
        if kind.itemsize != 2 * kind[0].itemsize:
            raise ValueError("its array has padding between the values; save it as complex64")
        return Layout(format_of(kind[0]), channels=array.rows)
    sample_format = format_of(kind)
    if array.rows == 2:
        return Layout(sample_format, notes=("its two real columns are taken for I and Q",))
    if array.rows == 1 and request.format is not None:
        return Layout(sample_format)
    cure = f"if they are I and Q in turn, give --format {sample_format.name}"
    raise ValueError(
        f"the samples are real-valued (a NumPy array of {kind.name}); "
        + (cure if array.rows == 1 else "save them as complex64")
    )


def _walk(first: _Array, stream: ByteStream, warn: Warn) -> Iterator[Capture]:
    """A loop that saves each buffer to one open file leaves one array after another."""
    yield Capture(first.size)
    while recognises(stream.peek(len(_MAGIC))):
        try:
            array = _read_header(stream)
        except ValueError as error:
            warn(str(error))
            break
        if replace(array, length=first.length) != first:
            break
        warn("it holds several NumPy arrays, which were read one after the other")
        yield Capture(array.size)
    warn_of_rest(stream, warn, "they follow the array, and are not more of its kind")


def _read_header(stream: ByteStream) -> _Array:
    version = stream.read(len(_MAGIC) + 2)[len(_MAGIC) :]
    if version[:1] not in (b"\1", b"\2", b"\3"):
        raise ValueError("the NumPy header is damaged, or of a version that is too new")
    size = int.from_bytes(stream.read(2 if version[0] == 1 else 4), "little")
    text = stream.read(min(size, _MAX_HEADER_BYTES))
    try:
        with warnings.catch_warnings(action="ignore"):
            header = io.BytesIO(size.to_bytes(4, "little") + text)
            shape, column_major, kind = npy_format.read_array_header_2_0(header)
    except Exception:  # whatever Python's parser makes of the text
        raise ValueError("the NumPy header is damaged or cut short") from None
    if kind.hasobject:
        raise ValueError(
            "it holds pickled Python objects, which are never loaded because they can run code; "
            "save the samples as one complex array"
        )
    if min(shape, default=0) < 0 or math.prod(shape) * kind.itemsize > _MAX_ARRAY_BYTES:
        raise ValueError("the NumPy header is damaged: no array has its shape")
    return _Array(kind, *rows_of(shape, column_major=column_major))
