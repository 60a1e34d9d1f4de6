"""The samples of a SigMF recording, capture by capture."""

import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .._internal import Timestamp, to_seconds, to_timestamp
from ._layout import Capture, Layout, Request, Source, Warn
from ._metadata import Metadata, Segment
from ._stream import ByteStream


def open_dataset(
    metadata: Metadata, stream: ByteStream, path: Path | None, request: Request
) -> tuple[Source, Layout]:
    layout = metadata.layout
    if stream.size == 0:
        raise ValueError("the file is empty")
    digest = hashlib.sha512()
    if metadata.sha512:
        stream = ByteStream(partial(_hashed, stream, digest.update), stream.size)

    segments = metadata.segments
    times = _times(segments, request.sample_rate or layout.sample_rate)
    ends = [*(segment.start for segment in segments[1:]), math.inf]
    room = max(stream.left - metadata.trailing_bytes, 0)
    plan, warnings = [], layout.warnings
    for segment, end, time in zip(segments, ends, times, strict=True):
        header_bytes = min(segment.header_bytes, room)
        wanted = (end - segment.start) * layout.format.size * layout.channels
        size = min(wanted, room - header_bytes)
        gap = segment.gap or (segment.lost > 0 and time is None)
        plan.append((header_bytes, Capture(size, time, gap, segment.frequency, segment.rate)))
        if size < wanted < math.inf:
            warnings += ("the data ends before the metadata's last capture begins",)
            break
        room -= header_bytes + size

    def walk(stream: ByteStream, warn: Warn) -> Iterator[Capture]:
        for header_bytes, capture in plan:
            stream.skip(header_bytes)
            yield capture
        if metadata.sha512:
            stream.skip(math.inf)
            if digest.hexdigest() != metadata.sha512:
                warn("the data does not match the metadata's checksum")

    data_bytes = None if stream.size is None else int(sum(capture.size for _, capture in plan))
    return Source(stream, path), replace(
        layout, walk=walk, data_bytes=data_bytes, warnings=warnings
    )


def _hashed(stream: ByteStream, update: Callable[[bytes], Any], count: int) -> bytes:
    update(data := stream.read_some(count))
    return data


def _times(segments: tuple[Segment, ...], rate: float | None) -> list[Timestamp | None]:
    """Device times. Without any, counted losses are told as times from the first sample."""
    times = [segment.time for segment in segments]
    if any(times) or not rate or not any(segment.lost for segment in segments):
        return times
    lost = 0
    for index, segment in enumerate(segments):
        lost += segment.lost
        if not segment.gap:
            times[index] = to_timestamp((segment.start + lost) / to_seconds(rate))
    return times
