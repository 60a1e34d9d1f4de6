"""SigMF metadata, and the ``rmaccess`` extension. docs/recordings.md specifies the extension."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import IO, Any

from .. import __version__
from .._internal import Timestamp, to_timestamp
from ..air import PACKET_VERSION, WAVEFORM_VERSION
from ._formats import SampleFormat, parse_format
from ._layout import MAX_CHANNELS, Layout
from ._settings import STORED_OPTIONS, check_stored

SIGMF_VERSION = "1.2.0"
#: A reader refuses a higher first number, and ignores keys that it does not know.
EXTENSION_VERSION = "1.0.0"
GENERATOR = f"gr-rmaccess {__version__}"

_MAX_METADATA_BYTES = 1 << 30
_PIECE_BYTES = 1 << 20
_MAX_INDEX = (1 << 63) - 1


@dataclass(frozen=True)
class Segment:
    """One of the metadata's captures."""

    start: int = 0  # the first sample, counted in the file
    header_bytes: int = 0  # to skip before it
    lost: int = 0  # samples missing before it
    gap: bool = False  # an unknown number is missing before it
    time: Timestamp | None = None  # device time
    frequency: float | None = None
    rate: float | None = None  # SigMF has none here, but some recorders write one


@dataclass(frozen=True)
class Metadata:
    layout: Layout
    segments: tuple[Segment, ...]
    trailing_bytes: int
    sha512: str | None


class CaptureKeys:
    """Describes one capture after another, with the losses that their times reveal."""

    def __init__(self, sample_rate: float) -> None:
        self._rate = Fraction(sample_rate)
        self._anchor: tuple[int, Fraction] | None = None  # a sample and its time
        self._lost = 0

    def __call__(
        self, start: int, frequency: float | None, time: Fraction | None, *, gap: bool
    ) -> dict[str, Any]:
        if time is not None:
            if self._anchor is not None:
                elapsed = round((time - self._anchor[1]) * self._rate)
                self._lost += max(elapsed - (start - self._anchor[0]), 0)
            self._anchor = (start, time)
        keys: dict[str, Any] = {"core:sample_start": start}
        # Left out, it would mean that nothing has been lost so far.
        if time is not None or self._lost:
            keys["core:global_index"] = min(start + self._lost, _MAX_INDEX)
        if frequency is not None:
            keys["core:frequency"] = frequency
        if time is not None:
            keys["rmaccess:rx_time"] = list(to_timestamp(time))
        elif gap:
            keys["rmaccess:gap"] = True
        return keys


def new_document(sample_format: SampleFormat, sample_rate: float) -> dict[str, Any]:
    header = {
        "core:datatype": sample_format.name,
        "core:sample_rate": sample_rate,
        "core:version": SIGMF_VERSION,
    }
    return {"global": header, "captures": [], "annotations": []}


def with_settings(header: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A ``global`` object that declares our extension and holds these settings."""
    checked = {name: check_stored(name, value) for name, value in settings.items()}
    if checked.get("payload_bytes"):
        checked["packet_version"] = PACKET_VERSION
    else:
        checked.pop("payload_bytes", None)
    if checked.get("antennas") == 1:
        del checked["antennas"]
    others = [entry for entry in _extensions(header) if entry.get("name") != "rmaccess"]
    ours = {"name": "rmaccess", "version": EXTENSION_VERSION, "optional": True}
    return {
        **header,
        "core:extensions": [*others, ours],
        "rmaccess:waveform_version": header.get("rmaccess:waveform_version", WAVEFORM_VERSION),
        **{f"rmaccess:{name}": value for name, value in checked.items() if value is not None},
    }


def load_document(file: IO[bytes]) -> dict[str, Any]:
    """The JSON of a metadata file, in any Unicode encoding, with or without a byte-order mark."""
    raw = bytearray()
    while piece := file.read(_PIECE_BYTES):
        raw += piece
        if len(raw) > _MAX_METADATA_BYTES:
            raise ValueError(f"the metadata is larger than {_MAX_METADATA_BYTES >> 30} GiB")
    if not raw.strip():
        raise ValueError("the metadata is empty")
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("latin-1")  # a legacy code page, which can only affect free text
    try:
        document = json.loads(text, object_pairs_hook=_without_conflicts)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the metadata is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        if isinstance(document, dict) and "collection" in document:
            raise ValueError("it is a SigMF collection; name one of the recordings that it lists")
        raise ValueError('the metadata is not SigMF: it has no "global" object')
    return document


def dataset_name(document: Mapping[str, Any]) -> str | None:
    """The data file's name, if the metadata gives one."""
    name = document["global"].get("core:dataset")
    if name is None or name == "":
        return None
    if not isinstance(name, str) or not re.fullmatch(r"[^/\\\0]{1,255}", name):
        raise ValueError(f"core:dataset must be a file name with no folder, not {_shown(name)}")
    return name


def read_metadata(document: dict[str, Any]) -> Metadata:
    header = document["global"]
    _check_versions(header)
    datatype = header.get("core:datatype")
    if not isinstance(datatype, str):
        raise ValueError("the metadata names no sample type (core:datatype)")
    entries = objects(document, "captures") or [{}]
    first_index = _count(header, "core:offset")
    if _count(entries[0], "core:sample_start") < first_index:
        first_index = 0  # this writer counts from the file's start, as SigMF also can be read
    segments = _segments(entries, first_index)
    rates = [segments[0].rate, _number(header, "core:sample_rate"), *(s.rate for s in segments)]
    checksum = header.get("core:sha512")
    layout = Layout(
        format=parse_format(datatype),
        sample_rate=next((rate for rate in rates if rate is not None), None),
        channels=_count(header, "core:num_channels", low=1, high=MAX_CHANNELS),
        has_device_time=any(segment.time is not None for segment in segments),
        first_index=first_index,
        settings=_settings(header),
        warnings=tuple(
            f"it asks for the SigMF extension {_shown(entry.get('name'))}, which is ignored"
            for entry in _extensions(header)
            if entry.get("optional") is False and entry.get("name") != "rmaccess"
        ),
        document=document,
    )
    return Metadata(
        layout,
        segments,
        trailing_bytes=_count(header, "core:trailing_bytes"),
        sha512=checksum.strip().lower() if checksum and isinstance(checksum, str) else None,
    )


def objects(document: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    entries = document.get(key) or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError(f"{key} in the metadata must be a list of objects")
    return entries


def sample_start(entry: Mapping[str, Any]) -> int:
    return _count(entry, "core:sample_start")


def _without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    for key, value in pairs if len(entries) < len(pairs) else ():
        if entries[key] != value:
            raise ValueError(f"the metadata gives {_shown(key)} two different values")
    return entries


def _extensions(header: Mapping[str, Any]) -> list[dict[str, Any]]:
    # Drafts of SigMF had an object here. It cannot name our extension.
    entries = header.get("core:extensions")
    return [e for e in entries if isinstance(e, dict)] if isinstance(entries, list) else []


def _check_versions(header: Mapping[str, Any]) -> None:
    found = [
        ("SigMF", header.get("core:version"), SIGMF_VERSION),
        ("waveform", header.get("rmaccess:waveform_version"), WAVEFORM_VERSION),
        ("packet", header.get("rmaccess:packet_version"), PACKET_VERSION),
    ] + [
        ("rmaccess extension", entry.get("version"), EXTENSION_VERSION)
        for entry in _extensions(header)
        if entry.get("name") == "rmaccess"
    ]
    for what, version, known in found:
        if version is not None and _major(what, version) > _major(what, known):
            raise ValueError(
                f"it has {what} version {_shown(version)}, which is newer than the {known} "
                "that this release reads; upgrade gr-rmaccess"
            )


def _major(what: str, version: object) -> int:
    match = re.match(r"\s*v?([0-9]{1,9})", str(version))
    if match is None:
        raise ValueError(f"the {what} version must be a number, not {_shown(version)}")
    return int(match[1])


def _settings(header: Mapping[str, Any]) -> dict[str, Any]:
    settings = {}
    for name, option in STORED_OPTIONS.items():
        value = header.get(f"rmaccess:{name}")
        if isinstance(value, float) and value.is_integer() and option.kind is int:
            value = int(value)
        try:
            if value is not None:
                settings[name] = check_stored(name, value)
        except (TypeError, ValueError) as error:
            raise ValueError(f"rmaccess:{name} in the metadata: {error}") from None
    return settings


def _segments(entries: list[dict[str, Any]], first_index: int) -> tuple[Segment, ...]:
    captures: list[Segment] = []
    ahead = None  # how far the original stream's index runs ahead of the file's
    for segment in sorted(entries, key=sample_start):
        start = max(sample_start(segment) - first_index, 0)
        lost = 0
        if segment.get("core:global_index") is not None:
            now_ahead = _count(segment, "core:global_index") - start
            lost = 0 if ahead is None else now_ahead - ahead
            ahead = now_ahead
        elif ahead is None:
            ahead = first_index
        captures.append(
            Segment(
                start=start,
                header_bytes=_count(segment, "core:header_bytes"),
                lost=max(lost, 0),
                gap=lost < 0 or segment.get("rmaccess:gap") is True,
                time=_timestamp(segment.get("rmaccess:rx_time")),
                frequency=_number(segment, "core:frequency"),
                rate=_number(segment, "core:sample_rate"),
            )
        )
    return tuple([Segment(), *captures] if captures[0].start else captures)


def _timestamp(value: object) -> Timestamp | None:
    if value is None:
        return None
    if not isinstance(value, list) or len(value) != 2 or None in value:
        raise ValueError(f"rmaccess:rx_time must be [seconds, fraction], not {_shown(value)}")
    key = "rmaccess:rx_time"
    return _count({key: value[0]}, key), _number({key: value[1]}, key) or 0.0


def _number(entry: Mapping[str, Any], key: str) -> float | None:
    """Some recorders put their numbers in quotes."""
    value = entry.get(key)
    if value is None:
        return None
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{key} must be a finite number, not {_shown(value)}")
    return number


def _count(entry: Mapping[str, Any], key: str, *, low: int = 0, high: int = _MAX_INDEX) -> int:
    """A whole number, ``low`` if it is left out."""
    value, number = entry.get(key), _number(entry, key)
    if number is None:
        return low
    count = value if isinstance(value, int) else int(number)
    if not (number.is_integer() and low <= count <= high):
        raise ValueError(f"{key} must be a whole number from {low} to {high}, not {_shown(value)}")
    return count


def _shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
