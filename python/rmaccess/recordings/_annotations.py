"""Detections as SigMF annotations."""

import json
import math
import tempfile
from array import array
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._internal import replacing
from ._metadata import GENERATOR, SIGMF_VERSION, new_document, objects, sample_start, with_settings
from ._names import DATA, sibling
from ._recording import Recording, errors_named


class AnnotationWriter:
    """Writes a recording's metadata, with one annotation a user, to ``path``.

    The recording's other annotations are kept, and those of an earlier decoding are replaced.
    Annotations wait in a temporary file, and ``path`` is not touched before ``save``.
    """

    def __init__(self, path: Path, recording: Recording, *, rate: float, lo_offset: float) -> None:
        self._path = path
        self._layout = layout = recording._layout
        self._length = recording.length or math.inf
        with errors_named(recording._name):
            self._document = _document(recording, recording.sample_rate or rate, path)
            others = [e for e in objects(self._document, "annotations") if not _is_ours(e)]
            starts = [sample_start(entry) for entry in others]
        self._document["global"] = with_settings(self._document["global"], {})
        self._document.pop("annotations", None)

        centre = (layout.frequency or 0) - lo_offset
        self._band = (centre - rate / 4, centre + rate / 4)
        self._spool = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115
        self._starts, self._offsets = array("q"), array("q")
        for start, entry in zip(starts, others, strict=True):
            self._keep(start, entry)

    def add(self, user: Mapping[str, Any], sample_count: int) -> None:
        """``user`` is a line of ``decode --json``."""
        first = max(user["sample"], 0)
        start = self._layout.first_index + first
        shift = user["cfo_hz"] or 0
        entry = {
            "core:sample_start": start,
            "core:sample_count": max(min(sample_count, self._length - first), 0),
            "core:freq_lower_edge": self._band[0] + shift,
            "core:freq_upper_edge": self._band[1] + shift,
            "core:label": f"ID {user['user_id_hex']}",
            "core:generator": GENERATOR,
        }
        ours = {f"rmaccess:{k}": v for k, v in user.items() if k != "sample" and v is not None}
        self._keep(min(start, np.iinfo(np.int64).max), entry | ours)

    def save(self) -> None:
        opening = json.dumps(self._document, indent=2).removesuffix("\n}")
        with replacing(self._path) as file:
            file.write(opening.encode() + b',\n  "annotations": [')
            for count, index in enumerate(np.argsort(self._starts, kind="stable")):
                self._spool.seek(self._offsets[index])
                file.write((b",\n    " if count else b"\n    ") + self._spool.readline().strip())
            file.write(b"\n  ]\n}\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()

    def _keep(self, start: int, entry: Mapping[str, Any]) -> None:
        self._starts.append(start)
        self._offsets.append(self._spool.tell())
        self._spool.write(json.dumps(entry).encode() + b"\n")


def _is_ours(annotation: Mapping[str, Any]) -> bool:
    return "rmaccess:user_id" in annotation


def _document(recording: Recording, sample_rate: float, path: Path) -> dict[str, Any]:
    """The recording's metadata, as it must read when it is stored at ``path``."""
    document = dict(recording._layout.document or _describe(recording, sample_rate))
    header = {"core:version": SIGMF_VERSION, **document["global"], "core:sample_rate": sample_rate}
    header.pop("core:dataset", None)
    header.pop("core:metadata_only", None)
    data_path = recording._source.path
    if data_path is None or not data_path.parent.samefile(path.parent):
        header["core:metadata_only"] = True  # SigMF cannot point into another folder
    elif data_path.name != sibling(path, DATA).name:
        header["core:dataset"] = data_path.name
    return {**document, "global": header, "captures": objects(document, "captures")}


def _describe(recording: Recording, sample_rate: float) -> dict[str, Any]:
    """Metadata for a raw or WAV file."""
    layout, size = recording._layout, recording._source.size
    if layout.format.width == 3:
        raise ValueError("SigMF cannot describe 24-bit samples, so they cannot be annotated")
    document = new_document(layout.format, sample_rate)
    capture: dict[str, Any] = {"core:sample_start": 0}
    if layout.frequency is not None:
        capture["core:frequency"] = layout.frequency
    if layout.leading_bytes:
        capture["core:header_bytes"] = layout.leading_bytes
    document["captures"].append(capture)
    if size is not None and recording.length is not None:
        trailing = size - layout.leading_bytes - recording.length * layout.format.size
        if trailing:
            document["global"]["core:trailing_bytes"] = trailing
    return document
