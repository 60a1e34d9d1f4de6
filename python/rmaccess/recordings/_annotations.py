"""Detections as SigMF annotations."""

import json
import math
import os
import tempfile
from array import array
from bisect import bisect_right
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._internal import printable, replacing, to_seconds
from ._metadata import (
    GENERATOR,
    SIGMF_VERSION,
    CaptureKeys,
    new_document,
    objects,
    sample_start,
    with_settings,
)
from ._names import DATA, has_ending, is_borrowed, sibling
from ._recording import Chunk, Place, Recording, errors_named

_NON_CONFORMING_KEYS = ("core:dataset", "core:header_bytes", "core:trailing_bytes")


class AnnotationWriter:
    """Writes a recording's metadata, with one annotation a user, to ``path``.

    The recording's other annotations are kept, and those of an earlier decoding are replaced.
    Annotations wait in a temporary file, and ``path`` is not touched before ``save``.
    """

    def __init__(self, path: Path, recording: Recording, *, rate: float, lo_offset: float) -> None:
        self._path = path
        self._recording = recording
        self._rate, self._lo_offset = rate, lo_offset
        layout = recording._layout
        self._captures = _Captures(recording, recording.sample_rate or rate)
        with errors_named(recording._name):
            self._document = _document(recording, recording.sample_rate or rate)
            others = [e for e in objects(self._document, "annotations") if not _is_ours(e)]
            starts = [sample_start(entry) for entry in others]
        self._document.pop("annotations", None)
        self._link = _link_needed(recording._source.path, path)
        self._first_index = layout.first_index
        if layout.document is not None:
            self._first_index += recording._skip_bytes // recording._frame_bytes

        self._spool = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115
        self._starts, self._offsets = array("q"), array("q")
        for start, entry in zip(starts, others, strict=True):
            self._keep(start, entry)
        recording._observers.append(self._captures.observe)

    def add(self, user: Mapping[str, Any], duration: float) -> None:
        """``user`` is a line of ``decode --json``, and ``duration`` its slot's, in seconds."""
        first = max(user["sample"], 0)
        start = self._first_index + first
        # Rounding can put a slot's start a sample before its capture's.
        frequency, sample_rate = self._captures.tuning_at(first + 1)
        offset = (user["cfo_hz"] or 0) - self._lo_offset
        # A viewer draws the samples as they are stored.
        centre = (frequency or 0) + (-offset if self._recording._decoder.swap_iq else offset)
        room = (self._recording.length or math.inf) - first
        entry = {
            "core:sample_start": start,
            "core:sample_count": max(min(round(duration * (sample_rate or self._rate)), room), 0),
            "core:freq_lower_edge": centre - self._rate / 4,
            "core:freq_upper_edge": centre + self._rate / 4,
            "core:label": f"ID {user['user_id_hex']}",
            "core:generator": GENERATOR,
        }
        if payload := bytes.fromhex(user.get("payload_hex") or ""):
            # Viewers hand a comment to widgets that obey markup.
            entry["core:comment"] = printable(payload, also="<>&")
        ours = {f"rmaccess:{k}": v for k, v in user.items() if k != "sample" and v is not None}
        self._keep(min(start, np.iinfo(np.int64).max), entry | ours)

    def save(self) -> list[str]:
        """Returns warnings."""
        if self._recording._layout.document is None:
            self._document["captures"] = self._captures.entries
            if trailing := self._captures.trailing_bytes():
                self._document["global"]["core:trailing_bytes"] = trailing
        obstacle = self._point_at_data()
        if obstacle:
            self._document["global"]["core:metadata_only"] = True
            for entry in (self._document["global"], *self._document["captures"]):
                for key in _NON_CONFORMING_KEYS:
                    entry.pop(key, None)
        opening = json.dumps(self._document, indent=2).removesuffix("\n}")
        with replacing(self._path) as file:
            file.write(opening.encode() + b',\n  "annotations": [')
            for count, index in enumerate(np.argsort(self._starts, kind="stable")):
                self._spool.seek(self._offsets[index])
                file.write((b",\n    " if count else b"\n    ") + self._spool.readline().strip())
            file.write(b"\n  ]\n}\n")
        return [f"the annotations do not point to the samples: {obstacle}"] if obstacle else []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()

    def _keep(self, start: int, entry: Mapping[str, Any]) -> None:
        self._starts.append(start)
        self._offsets.append(self._spool.tell())
        self._spool.write(json.dumps(entry).encode() + b"\n")

    def _point_at_data(self) -> str | None:
        """Returns why that cannot be done."""
        data_path, own_data = self._recording._source.path, sibling(self._path, DATA)
        if data_path is not None and own_data.exists() and own_data.samefile(data_path):
            return None
        if is_borrowed(own_data):
            own_data.unlink()  # it leads to the samples of the annotations that these replace
        if data_path is None:
            return "SigMF cannot point into a pipe, an archive or a matrix"
        if not data_path.parent.samefile(self._path.parent):
            return "SigMF cannot point into another folder"
        if self._recording._layout.document is None and not self._captures.fit_sigmf:
            return "SigMF cannot describe how they are stored"
        if not self._link:
            self._document["global"]["core:dataset"] = data_path.name
            return None
        try:
            own_data.symlink_to(data_path.readlink() if is_borrowed(data_path) else data_path.name)
        except OSError as error:
            return f"no link to them can be made ({error.strerror})"
        return None


class _Captures:
    """Notes the captures as they are read."""

    def __init__(self, recording: Recording, sample_rate: float) -> None:
        self.entries: list[dict[str, Any]] = []
        self.fit_sigmf = True
        self._recording = recording
        self._keys = CaptureKeys(sample_rate)
        self._starts: list[int] = []
        self._tunings: list[tuple[float | None, float | None]] = []
        self._end_byte = 0  # of the samples so far

    def observe(self, chunk: Chunk, place: Place, data: bytes) -> None:
        header_bytes = place.byte - self._end_byte
        self._end_byte = place.byte + len(chunk.samples) * self._recording._frame_bytes
        tuning = (chunk.frequency, chunk.sample_rate)
        if is_retuned := self._tunings[-1:] != [tuning]:
            self._starts.append(place.sample)
            self._tunings.append(tuning)
        self.fit_sigmf &= not place.is_split and chunk.sample_rate == self._tunings[0][1]
        if is_retuned or header_bytes or chunk.time or chunk.gap:
            time = None if chunk.time is None else to_seconds(chunk.time)
            self.entries.append(self._keys(place.sample, chunk.frequency, time, gap=chunk.gap))
            if header_bytes:
                self.entries[-1]["core:header_bytes"] = header_bytes

    def tuning_at(self, sample: int) -> tuple[float | None, float | None]:
        """The frequency and the sample rate."""
        return self._tunings[bisect_right(self._starts, sample) - 1]

    def trailing_bytes(self) -> int:
        return (self._recording._source.stream.size or self._end_byte) - self._end_byte


def _is_ours(annotation: Mapping[str, Any]) -> bool:
    return "rmaccess:user_id" in annotation


def _link_needed(data_path: Path | None, meta_path: Path) -> bool:
    """SigMF finds a conforming dataset by its base name alone, and forbids core:dataset for it."""
    if data_path is None or not has_ending(data_path.name, DATA):
        return False
    own_data = sibling(meta_path, DATA)
    is_beside = data_path.parent.samefile(meta_path.parent)
    is_taken = os.path.lexists(own_data) and not is_borrowed(own_data)
    if is_beside and is_taken and not (own_data.exists() and own_data.samefile(data_path)):
        raise FileExistsError(f"{own_data} is another recording's; choose another name to annotate")
    return True


def _document(recording: Recording, sample_rate: float) -> dict[str, Any]:
    """A copy of the recording's metadata, or a new one, that does not yet point to the data."""
    layout = recording._layout
    if layout.format.width == 3:
        raise ValueError("SigMF cannot describe 24-bit samples, so they cannot be annotated")
    document = layout.document or new_document(layout.format, sample_rate)
    header = {"core:version": SIGMF_VERSION, **document["global"], "core:sample_rate": sample_rate}
    if layout.channels > 1:
        header["core:num_channels"] = layout.channels
    header.pop("core:dataset", None)
    header.pop("core:metadata_only", None)
    captures = [dict(entry) for entry in objects(document, "captures")]
    return {**document, "global": with_settings(header, {}), "captures": captures}
