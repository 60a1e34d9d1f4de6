"""The files of GNU Radio's File Meta Sink.

The sink begins a segment at every tag, and after so many items. Each has a header: one PMT
dictionary of a fixed size, and one of the other tags. Detached headers are in ``NAME.hdr``.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeGuard

from ..._internal import MAX_RATE_HZ, to_seconds, to_timestamp
from .._formats import SampleFormat
from .._layout import MAX_CHANNELS, Capture, Layout, Request, Source, Walk, Warn, warn_of_rest
from .._stream import ByteStream, FileStream
from .pmt import parse_dict

DETACHED_ENDING = ".hdr"

_MAGIC = re.compile(rb"[\x07\x09]\x07\x02\x00[\x04-\x07](strt|bytes|rx_[rt]|cplx|type|size|vers)")
_MAGIC_BYTES = 12
_FIXED_BYTES = 149
_MAX_HEADER_BYTES = 1 << 24
_FIELDS = {"strt": int, "bytes": int, "size": int, "type": int, "cplx": bool, "rx_rate": float}
# By gr_file_types. Bytes may be unsigned too: the header does not say.
_TYPES = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 5: ("f", 4), 6: ("f", 8)}
# How far, in items, the sink's arithmetic in doubles may miss.
_ROUNDING_ITEMS = 1e-2


@dataclass(frozen=True)
class _Header:
    item: tuple[int, bool, int]  # type, whether complex, and bytes
    rate: float
    time: Fraction
    size: int  # of the segment, in bytes; 0 until the sink has finished it
    tags: dict[Any, Any]


def recognises(head: bytes) -> bool:
    return _MAGIC.match(head) is not None


def open_inline(source: Source, request: Request) -> tuple[Source, Layout]:
    first = _read_header(source.stream)
    if first.size and recognises(source.stream.peek(_MAGIC_BYTES)):
        raise ValueError(
            "it holds only the detached headers of a File Meta Sink; "
            f"put them beside the samples, under their name with {DETACHED_ENDING} added"
        )
    return source, _layout(first, None, source.stream, request)


def open_detached(source: Source, headers: FileStream, request: Request) -> tuple[Source, Layout]:
    return source, _layout(_read_header(headers), headers, source.stream, request)


def _layout(
    first: _Header, headers: FileStream | None, stream: ByteStream, request: Request
) -> Layout:
    sample_format = _format(first, request.format)
    walk: Walk = partial(_walk, first, headers, True)
    # Without an rx_time tag the sink counts from 0, and that is no device time.
    timed = first.time != 0
    if not timed and isinstance(stream, FileStream):
        ahead = stream.fork()
        for capture in _walk(first, headers, False, ahead, lambda text: None):
            timed |= capture.time is not None
            ahead.skip(capture.size)
    if not timed:
        walk = partial(_without_times, partial(_walk, first, headers, False))
    layout = Layout(sample_format, walk, first.rate, has_device_time=timed)
    vector = first.item[2] // sample_format.size
    if vector <= 1:
        return layout
    if (request.channel is not None or (request.antennas or 1) > 1) and vector <= MAX_CHANNELS:
        return replace(layout, channels=vector)
    warning = (
        f"its items are vectors of {vector} samples, which were read one after the other; "
        "if they are channels, choose one with --channel, or combine them with --antennas"
    )
    return replace(layout, warnings=(warning,))


def _format(header: _Header, given: SampleFormat | None) -> SampleFormat:
    code, is_complex, item_bytes = header.item
    if code not in _TYPES:
        raise ValueError(f"unknown sample type (File Meta Sink type {code}) in the header")
    stated = SampleFormat(*_TYPES[code])
    if given == SampleFormat("u", 1) and stated.width == 1:
        stated = given
    # Companion has no complex integers, so they are recorded as vectors of two, or one by one.
    if not (is_complex or item_bytes == stated.size or given):
        raise ValueError(
            "its File Meta Sink header says that the samples are real-valued; "
            f"if they are I and Q in turn, give --format {stated.name}"
        )
    if item_bytes % stated.width:
        raise ValueError(f"the File Meta Sink header is damaged: items of {item_bytes} bytes")
    return stated


def _walk(
    first: _Header, headers: FileStream | None, begins_timed: bool, stream: ByteStream, warn: Warn
) -> Iterator[Capture]:
    before = None
    for header, size in _segments(first, headers and headers.fork(), stream, warn):
        if not size:
            continue
        is_new = begins_timed if before is None else _is_tagged_time(before, header, first)
        frequency = header.tags.get("rx_freq")
        yield Capture(
            size,
            time=to_timestamp(header.time) if is_new else None,
            gap=before is not None and _repeats_radio_tags(before, header),
            frequency=float(frequency) if _is_number(frequency) else None,
            sample_rate=header.rate,
        )
        before = header


def _without_times(walk: Walk, stream: ByteStream, warn: Warn) -> Iterator[Capture]:
    """In a pipe, a first time that comes late can only mark a gap."""
    for capture in walk(stream, warn):
        yield replace(capture, time=None, gap=capture.gap or capture.time is not None)


def _segments(
    header: _Header, detached: ByteStream | None, stream: ByteStream, warn: Warn
) -> Iterator[tuple[_Header, float]]:
    headers = detached or stream
    while True:
        yield header, header.size
        if not recognises(headers.peek(_MAGIC_BYTES)):
            break
        try:
            following = _read_header(headers)
            if following.item != header.item:
                raise ValueError("the sample type changes")
        except ValueError as error:
            if detached is None:
                warn(str(error))
                return warn_of_rest(stream, warn, "no header describes them")
            break
        header = following
    if not stream.peek(1):
        return None
    if header.size and detached is None:
        return warn_of_rest(stream, warn, "no header describes them")
    if header.size:
        warn("the detached headers end early; the samples after them were read too")
        header = replace(header, time=header.time + _items(header) / Fraction(header.rate))
    yield header, math.inf  # the flowgraph was killed before the sink could count them
    return None


def _is_tagged_time(before: _Header, header: _Header, first: _Header) -> bool:
    """Whether a time is the radio's word.

    After a full segment the sink adds its duration to the time. At a tag it leaves the time as it
    was, so all its later ones are early, until an rx_time tag sets them right.
    """
    step = float(header.time - before.time) * before.rate
    items = float(_items(before))
    if abs(step) < _ROUNDING_ITEMS or abs(step - items) < _ROUNDING_ITEMS:
        return False
    if first.time or "rx_freq" in header.tags or step < 0:
        return True
    # With no radio behind it, the sink applies its Relative Rate to the times but not the rate.
    factor = max(step / items, items / step)
    return abs(factor - round(factor)) * min(step, items) > _ROUNDING_ITEMS


def _repeats_radio_tags(before: _Header, header: _Header) -> bool:
    """A segment that brings no news began at a repeated rx_rate: Soapy's sign of an overflow."""
    same = replace(header, size=before.size) == before
    return same and header.tags.keys() == {"rx_freq"}


def _items(header: _Header) -> Fraction:
    return Fraction(header.size, header.item[2])


def _is_number(value: Any) -> TypeGuard[float]:
    return type(value) in (int, float) and math.isfinite(value)


def _read_header(stream: ByteStream) -> _Header:
    fixed = _read(stream, _FIXED_BYTES)
    try:
        fields = parse_dict(fixed)
        time = to_seconds(fields.get("rx_time"))
    except (TypeError, ValueError):
        raise _damaged() from None
    if not (
        all(type(fields.get(name)) is kind for name, kind in _FIELDS.items())
        and _FIXED_BYTES <= fields["strt"] <= _MAX_HEADER_BYTES
        and fields["size"] > 0
        and fields["bytes"] >= 0
        and 1 / MAX_RATE_HZ <= fields["rx_rate"] <= MAX_RATE_HZ
        and 0 <= time < 1 << 63
    ):
        raise _damaged()
    if fields.get("version") != 0:
        raise ValueError("the File Meta Sink header has a version that this release does not know")
    others, tags = _read(stream, fields["strt"] - _FIXED_BYTES), {}
    with suppress(ValueError):  # a tag may hold anything, and the samples do not depend on it
        tags = parse_dict(others)
    item = (fields["type"], fields["cplx"], fields["size"])
    return _Header(item, fields["rx_rate"], time, fields["bytes"], tags)


def _read(stream: ByteStream, count: int) -> bytes:
    if len(data := stream.read(count)) < count:
        raise ValueError("a File Meta Sink header is cut short")
    return data


def _damaged() -> ValueError:
    return ValueError("a File Meta Sink header is damaged")
