"""From what the user names to an open Recording."""

import errno
import os
import re
import stat
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

from .._internal import check_int, check_real
from ..air.settings import MAX_RATE_HZ
from ._archive import open_archive
from ._formats import SampleFormat, is_format, parse_format, unknown_format
from ._layout import Layout
from ._metadata import dataset_name, load_document, sigmf_layout
from ._names import ARCHIVES, DATA, META, has_ending, sibling
from ._recording import Recording, Source, errors_named
from ._wav import MAGIC_BYTES, is_wav, wav_layout

STANDARD_INPUT = "-"

_GQRX_NAME = re.compile(r"gqrx_\d+_\d+_(?P<frequency>\d+)_(?P<rate>\d+)_fc\.raw", re.IGNORECASE)


def open_recording(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    channel: int | None = None,
) -> Recording:
    """Opens SigMF (either file, the base name or an archive), IQ WAV, or raw samples.

    Args:
        path: "-" is standard input.
        format: A raw file's sample type, such as "cf32" or "ci16_be".
        sample_rate: In Hz. It replaces the file's own.
        channel: Which to read, from 0, if a SigMF recording interleaves several.

    What cannot be read is a ValueError or an OSError that names the file and the cause.
    """
    name = os.fspath(path)
    sample_format = None if format is None else parse_format(format)
    if sample_rate is not None:
        sample_rate = check_real("the input's sample rate", sample_rate, 1, MAX_RATE_HZ)
    shown = "standard input" if name == STANDARD_INPUT else name
    with errors_named(shown), ExitStack() as files:
        if name == STANDARD_INPUT:
            source, layout = _open_standard_input(sample_format)
        else:
            source, layout = _open_path(_find(Path(name)), sample_format, files)
        if sample_format not in (None, layout.format):
            raise ValueError(f"it says that it holds {layout.format.name}; leave out --format")
        layout = replace(layout, sample_rate=sample_rate or _checked_rate(layout.sample_rate))
        return Recording(shown, source, layout, _checked_channel(channel, layout.channels), files)


def _find(path: Path) -> Path:
    """The file itself, or the SigMF file that has this base name."""
    if path.exists() and not path.is_dir():
        return path
    if not has_ending(path.name, META, DATA):
        # Completing a base name in a shell leaves "name.sigmf-". An unpacked archive is a folder.
        base = path.parent / path.name.removesuffix(".sigmf-")
        for candidate in (base, path / path.name):
            for ending in (META, DATA, *ARCHIVES):
                if sibling(candidate, ending).is_file():
                    return sibling(candidate, ending)
    elif has_ending(path.name, META) and sibling(path, DATA).exists():
        return sibling(path, DATA)  # which leads to the advice on a missing half
    code = errno.EISDIR if path.is_dir() else errno.ENOENT
    raise OSError(code, os.strerror(code), str(path))


def _open_path(
    path: Path, sample_format: SampleFormat | None, files: ExitStack
) -> tuple[Source, Layout]:
    if has_ending(path.name, *ARCHIVES):
        document, stream, size = open_archive(path, files)
        return Source(stream, size), sigmf_layout(document)
    if has_ending(path.name, META):
        return _open_pair(path, files)
    if has_ending(path.name, DATA):
        meta_path = sibling(path, META)
        if meta_path.exists():
            return _open_pair(meta_path, files)
        if sample_format is None:
            raise FileNotFoundError(
                f"the metadata file {meta_path} is missing; to read the data alone, give --format"
            )
    elif naming := _metadata_naming(path):
        return _open_pair(naming, files)
    return _open_samples(files.enter_context(path.open("rb")), path, sample_format)


def _metadata_naming(path: Path) -> Path | None:
    """The metadata beside a file of another ending that calls it its dataset."""
    meta_path = sibling(path.with_suffix(""), META)
    with suppress(OSError, ValueError), meta_path.open("rb") as file:
        if dataset_name(load_document(file)) == path.name:
            return meta_path
    return None


def _open_pair(meta_path: Path, files: ExitStack) -> tuple[Source, Layout]:
    with meta_path.open("rb") as file:
        document = load_document(file)
    layout = sigmf_layout(document)
    named = dataset_name(document)
    data_path = meta_path.parent / named if named else sibling(meta_path, DATA)
    if not data_path.exists() or data_path.is_dir():
        if not sibling(meta_path, DATA).exists():
            raise FileNotFoundError(f"the data file {data_path} is missing")
        data_path = sibling(meta_path, DATA)  # the pair was renamed, and core:dataset was not
    stream = files.enter_context(data_path.open("rb"))
    return Source(stream, _size(stream), data_path), layout


def _open_standard_input(sample_format: SampleFormat | None) -> tuple[Source, Layout]:
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("nothing is piped in")
    return _open_samples(sys.stdin.buffer, None, sample_format)


def _open_samples(
    stream: IO[bytes], path: Path | None, sample_format: SampleFormat | None
) -> tuple[Source, Layout]:
    """A WAV or raw file, or a pipe."""
    size = _size(stream)
    magic = stream.read(MAGIC_BYTES)
    if not magic:
        raise ValueError("the file is empty")
    own_file = None if size is None else path
    if is_wav(magic):
        return Source(stream, size, own_file), wav_layout(stream, size)
    return Source(stream, size, own_file, magic), _raw_layout(path or Path(), sample_format)


def _raw_layout(path: Path, sample_format: SampleFormat | None) -> Layout:
    if gqrx := _GQRX_NAME.fullmatch(path.name):
        sample_format = sample_format or parse_format("cf32")
        return Layout(sample_format, float(gqrx["rate"]), float(gqrx["frequency"]))
    extension = path.suffix.removeprefix(".")
    if sample_format is not None:
        return Layout(sample_format)
    if is_format(extension):
        return Layout(parse_format(extension))
    if extension.lower() == "wav":
        raise ValueError("it has no WAV header; if it holds raw samples, give --format")
    raise unknown_format()


def _size(stream: IO[bytes]) -> int | None:
    """The bytes still to come, if that can be known."""
    status = os.fstat(stream.fileno())
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None


def _checked_rate(rate: float | None) -> float | None:
    if rate is not None and not 1 <= rate <= MAX_RATE_HZ:
        raise ValueError(f"its sample rate of {rate:g} cannot be right; give --input-rate")
    return rate


def _checked_channel(channel: int | None, channels: int) -> int:
    if channel is None and channels > 1:
        raise ValueError(f"it interleaves {channels} channels; choose one with --channel")
    return check_int("the channel", 0 if channel is None else channel, 0, channels - 1)
