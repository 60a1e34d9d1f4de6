"""One file for each antenna, read as one recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from .._internal import DEFAULT_RATE_HZ, Aligner, hertz, to_seconds
from ._recording import Chunk, Recording

_FILLED = "a file lacks samples that the first one has; zeros keep them aligned"


def join(recordings: Sequence[Recording]) -> Recording:
    """Makes the first give every antenna's samples. Its counts, times and settings hold for all."""
    first, *others = recordings
    for other in others:
        _check_alike(first, other)
    first._chunks = _aligned(recordings, [iter(each) for each in recordings])
    first._others = others
    for other in others:
        first._files.enter_context(other)
    return first


def _check_alike(first: Recording, other: Recording) -> None:
    facts = (
        (first.sample_rate, other.sample_rate, "S/s"),
        (first._layout.frequency, other._layout.frequency, "Hz"),
    )
    for ours, theirs, unit in facts:
        if ours and theirs and ours != theirs:
            raise ValueError(
                f"{other._name} was recorded at {hertz(theirs, unit)} and {first._name} at "
                f"{hertz(ours, unit)}, so they are not antennas of one radio"
            )


def _aligned(recordings: Sequence[Recording], sources: list[Iterator[Chunk]]) -> Iterator[Chunk]:
    first = recordings[0]
    aligner = Aligner(len(sources), lambda text, lost: first._warn(_FILLED if lost else text))
    if not any(each.has_device_time for each in recordings):
        for antenna in range(len(sources)):
            aligner.set_time(antenna, Fraction(0))
    heads: list[Chunk | None] = [next(source, None) for source in sources]
    while len(chunks := [head for head in heads if head is not None]) == len(heads):
        for antenna, chunk in enumerate(chunks):
            if chunk.time is not None:
                aligner.set_time(antenna, to_seconds(chunk.time))
        if len({chunk.gap for chunk in chunks}) > 1:
            first._warn("one file lost an unknown number of samples, so they may not be aligned")
        rate = chunks[0].sample_rate or DEFAULT_RATE_HZ
        rows, used = aligner.take([chunk.samples for chunk in chunks], rate)
        for row, recording in zip(rows, recordings, strict=True):
            if recording.scale != first.scale:
                row *= recording.scale / first.scale
        if used[0]:
            yield replace(chunks[0], samples=rows)
        for antenna, (chunk, count) in enumerate(zip(chunks, used, strict=True)):
            if count == len(chunk.samples):
                heads[antenna] = next(sources[antenna], None)
            elif count:
                heads[antenna] = replace(chunk, samples=chunk.samples[count:], time=None, gap=False)
    if chunks:
        first._warn(f"{recordings[heads.index(None)]._name} ends first; the rest was left out")
