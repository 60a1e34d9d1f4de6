"""From what the user names to an open Recording."""

import errno
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from .._internal import MAX_ANTENNAS, MAX_RATE_HZ, check_int, check_real, hertz
from ._archive import open_archive
from ._containers import CONTAINERS, file_meta
from ._containers.foreign import refuse_foreign
from ._dataset import open_dataset
from ._formats import SampleFormat, is_format, parse_format, unknown_format
from ._joined import join
from ._layout import Layout, Request, Source
from ._metadata import dataset_name, load_document, read_metadata
from ._name_facts import facts_of, format_in_name
from ._names import ARCHIVES, DATA, META, has_ending, sibling
from ._recording import Recording, errors_named
from ._stream import ByteStream, FileStream, stream_of

STANDARD_INPUT = "-"

# What a file's kind is judged by. A pipe is waited on only for the least.
_LEAST_HEAD_BYTES, _HEAD_BYTES = 64, 1 << 16
# Names round their figures.
_NAME_RATE_TOLERANCE = 0.01


def open_recording(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    channel: int | None = None,
    antennas: int | None = None,
    swap_iq: bool = False,
    skip_bytes: int = 0,
) -> Recording:
    """Opens SigMF, IQ WAV, a File Meta Sink's file, .npy, .mat, .sdriq, or raw samples.

    Args:
        path: For SigMF either file, the base name or an archive. "-" is standard input.
            A list names one file for each antenna.
        format: A raw file's sample type, such as "cf32" or "ci16_be".
        sample_rate: In Hz. It replaces the file's own.
        channel: Which to read, from 0, if the recording has several.
        antennas: Read all of its channels, which must be so many, as antennas. A recording that
            says that they are needs no telling.
        swap_iq: The file has Q before I, or a mirrored spectrum.
        skip_bytes: Leaves out so many bytes of samples at the start.

    What cannot be read is a ValueError or an OSError that names the file and the cause.
    """
    if antennas is not None:
        antennas = check_int("antennas", antennas, 1, MAX_ANTENNAS)
    names = [os.fspath(p) for p in ([path] if isinstance(path, str | os.PathLike) else path)]
    if len(names) != 1:
        _check_names(names, antennas)
        with ExitStack() as files:
            each = partial(
                open_recording,
                format=format,
                sample_rate=sample_rate,
                channel=channel,
                antennas=1,
                swap_iq=swap_iq,
                skip_bytes=skip_bytes,
            )
            joined = join([files.enter_context(each(name)) for name in names])
            files.pop_all()
        return joined
    (name,) = names
    sample_format = None if format is None else parse_format(format)
    if sample_rate is not None:
        sample_rate = check_real("the input's sample rate", sample_rate, 1, MAX_RATE_HZ)
    skip_bytes = check_int("skip_bytes", skip_bytes, 0, sys.maxsize)
    shown = "standard input" if name == STANDARD_INPUT else name
    with errors_named(shown), ExitStack() as files:
        request = Request(files, sample_format, sample_rate, channel, skip_bytes, antennas)
        if name == STANDARD_INPUT:
            source, layout = _open_standard_input(request)
        else:
            source, layout = _open_path(found := _find(Path(name)), request)
            layout = _with_name_facts(layout, found, request)
        if sample_format not in (None, layout.format):
            raise ValueError(f"it says that it holds {layout.format.name}; leave out --format")
        if sample_rate is None:
            _check_rate(layout.sample_rate)
        return Recording(
            shown,
            source,
            layout,
            _checked_channel(channel, antennas, layout),
            files,
            sample_rate=sample_rate,
            swap_iq=bool(swap_iq),
            skip_bytes=skip_bytes,
        )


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


def _open_path(path: Path, request: Request) -> tuple[Source, Layout]:
    if has_ending(path.name, *ARCHIVES):
        document, member, size = open_archive(path, request.files)
        return open_dataset(read_metadata(document), ByteStream(member.read1, size), None, request)
    if has_ending(path.name, META):
        return _open_pair(path, request)
    if has_ending(path.name, DATA):
        meta_path = sibling(path, META)
        if meta_path.exists():
            return _open_pair(meta_path, request)
        if request.format is None:
            raise FileNotFoundError(
                f"the metadata file {meta_path} is missing; to read the data alone, give --format"
            )
    elif detached := _open_detached(path, request):
        return detached
    elif (naming := _metadata_naming(path)) and not _has_inline_headers(path):
        return _open_pair(naming, request)
    return _open_samples(_source(path, request), path.name, request)


def _source(path: Path, request: Request) -> Source:
    stream = stream_of(request.files.enter_context(path.open("rb")))
    return Source(stream, None if stream.size is None else path)


def _has_inline_headers(path: Path) -> bool:
    """Each run of a flowgraph writes these anew, so they are fresher than metadata beside them."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file_meta.recognises(file.read(_LEAST_HEAD_BYTES))


def _open_detached(path: Path, request: Request) -> tuple[Source, Layout] | None:
    """If it is either file of a File Meta Sink that detached its headers."""
    data_path, header_path = path, path.with_name(path.name + file_meta.DETACHED_ENDING)
    if has_ending(path.name, file_meta.DETACHED_ENDING):
        data_path, header_path = path.with_suffix(""), path
    if not os.path.isfile(header_path):
        return None
    headers = _source(header_path, request).stream
    if not (
        isinstance(headers, FileStream) and file_meta.recognises(headers.peek(_LEAST_HEAD_BYTES))
    ):
        return None
    if not data_path.exists():
        raise FileNotFoundError(f"the data file {data_path} is missing")
    source = _source(data_path, request)
    if file_meta.recognises(source.stream.peek(_LEAST_HEAD_BYTES)):
        return file_meta.open_inline(source, request)  # the .hdr is left from an earlier run
    return file_meta.open_detached(source, headers, request)


def _metadata_naming(path: Path) -> Path | None:
    """The metadata beside a file of another ending that calls it its dataset."""
    meta_path = sibling(path.with_suffix(""), META)
    with suppress(OSError, ValueError), meta_path.open("rb") as file:
        if dataset_name(load_document(file)) == path.name:
            return meta_path
    return None


def _open_pair(meta_path: Path, request: Request) -> tuple[Source, Layout]:
    with meta_path.open("rb") as file:
        document = load_document(file)
    metadata = read_metadata(document)
    named = dataset_name(document)
    data_path = meta_path.parent / named if named else sibling(meta_path, DATA)
    if not data_path.exists() or data_path.is_dir():
        if not sibling(meta_path, DATA).exists():
            raise FileNotFoundError(f"the data file {data_path} is missing")
        data_path = sibling(meta_path, DATA)  # the pair was renamed, and core:dataset was not
    source = _source(data_path, request)
    return open_dataset(metadata, source.stream, source.path, request)


def _open_standard_input(request: Request) -> tuple[Source, Layout]:
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("nothing is piped in")
    return _open_samples(Source(stream_of(sys.stdin.buffer)), "", request)


def _open_samples(source: Source, name: str, request: Request) -> tuple[Source, Layout]:
    """One file or pipe. Its first bytes count for more than its name or ``--format``."""
    head = source.stream.glance(_LEAST_HEAD_BYTES, _HEAD_BYTES)
    if not head:
        raise ValueError("the file is empty")
    for container in CONTAINERS:
        if container.recognises(head):
            return container.open(source, request)
    if not request.skip_bytes:  # whoever skips a header has seen it
        refuse_foreign(head)
    return source, Layout(request.format or _named_format(name), states_format=False)


def _named_format(name: str) -> SampleFormat:
    if conventional := format_in_name(name):
        return conventional
    extension = Path(name).suffix.lower()
    if is_format(extension[1:]):
        return parse_format(extension[1:])
    for container in CONTAINERS:
        if extension == container.extension:
            raise ValueError(
                f"it has no {container.name} header; if it holds raw samples, give --format"
            )
    raise unknown_format()


def _with_name_facts(layout: Layout, path: Path, request: Request) -> Layout:
    """The name fills in what the header leaves open."""
    facts = facts_of(path)
    if layout.frequency is None and layout.document is None:
        layout = replace(layout, frequency=facts.frequency)
    if request.sample_rate is not None:
        return layout
    named, stated = facts.sample_rate, layout.sample_rate
    if stated is None and named is not None:
        note = f"the sample rate, {hertz(named, 'S/s')}, is from {facts.origin}"
        return replace(layout, sample_rate=named, states_rate=False, notes=(*layout.notes, note))
    if stated is None and facts.doubtful_rates:
        rates = " or ".join(hertz(rate, "S/s") for rate in facts.doubtful_rates)
        warning = f"the name may mean a sample rate of {rates}; if so, give it as --input-rate"
    elif stated and named and abs(named / stated - 1) > _NAME_RATE_TOLERANCE:
        warning = (
            f"{facts.origin} says {hertz(named, 'S/s')}, but the file's own "
            f"{hertz(stated, 'S/s')} is used; --input-rate overrides both"
        )
    else:
        return layout
    return replace(layout, warnings=(*layout.warnings, warning))


def _check_rate(rate: float | None) -> None:
    if rate is not None and not 1 <= rate <= MAX_RATE_HZ:
        raise ValueError(f"its sample rate of {rate:g} cannot be right; give --input-rate")


def _check_names(names: list[str], antennas: int | None) -> None:
    check_int("the number of files, one for each antenna,", len(names), 1, MAX_ANTENNAS)
    if antennas not in (None, len(names)):
        raise ValueError(f"--antennas must be {len(names)}, one for each file, not {antennas}")
    if names.count(STANDARD_INPUT) > 1:
        raise ValueError("standard input can be only one antenna's file")


def _checked_channel(channel: int | None, antennas: int | None, layout: Layout) -> int | None:
    """None stands for all."""
    channels = layout.channels
    if channel is not None and (antennas or 1) > 1:
        raise ValueError("--channel reads one channel and --antennas all; leave out one of them")
    if channel is None:
        said = layout.settings.get("antennas") == channels
        if channels > 1 and (antennas == channels or (antennas is None and said)):
            return None
        if channels > 1:
            whole = f", or combine them with --antennas {channels}" * (channels <= MAX_ANTENNAS)
            raise ValueError(f"it has {channels} channels; choose one with --channel{whole}")
        if (antennas or 1) > 1:
            raise ValueError(
                f"it has 1 channel, not {antennas}; give --antennas 1, or one file for each antenna"
            )
    return check_int("the channel", 0 if channel is None else channel, 0, channels - 1)
