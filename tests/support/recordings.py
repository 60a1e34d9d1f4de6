"""Writes sample files as other programs do, without the code under test."""

import json
import struct

import numpy as np

from rmaccess.recordings import open_recording

NUMPY_TYPES = {
    "cf32_le": "<f4",
    "cf32_be": ">f4",
    "cf64_le": "<f8",
    "cf64_be": ">f8",
    "ci32_le": "<i4",
    "ci32_be": ">i4",
    "ci16_le": "<i2",
    "ci16_be": ">i2",
    "cu32_le": "<u4",
    "cu16_be": ">u2",
    "ci8": "i1",
    "cu8": "u1",
}


def ramp(count=100):
    """Samples that every type holds exactly, and in which I and Q differ."""
    steps = np.arange(count)
    return ((steps % 200 - 100) + 1j * (steps % 7 - 3)) / 128


def encode(samples, datatype="cf32_le"):
    kind = np.dtype(NUMPY_TYPES[datatype])
    values = np.asarray(samples, np.complex128).copy().view(np.float64)
    if kind.kind != "f":
        half = 2 ** (8 * kind.itemsize - 1)
        values = np.round(values * half) + (half if kind.kind == "u" else 0)
    return values.astype(kind).tobytes()


def metadata(datatype="cf32_le", *, rate=1e6, header=None, captures=None, annotations=()):
    fields = {"core:datatype": datatype, "core:version": "1.2.0", "core:sample_rate": rate}
    return {
        "global": fields | (header or {}),
        "captures": [{"core:sample_start": 0}] if captures is None else captures,
        "annotations": list(annotations),
    }


def write_sigmf(base, samples, datatype="cf32_le", **fields):
    """Returns the metadata file. ``samples`` may be bytes already."""
    data = samples if isinstance(samples, bytes) else encode(samples, datatype)
    base.with_name(base.name + ".sigmf-data").write_bytes(data)
    meta = base.with_name(base.name + ".sigmf-meta")
    meta.write_text(json.dumps(metadata(datatype, **fields)))
    return meta


def wav_bytes(
    data, *, code=1, bits=16, channels=2, rate=1_000_000, size=None, before=b"", tail=b""
):
    frame = channels * bits // 8
    description = struct.pack("<HHIIHH", code, channels, rate, rate * frame, frame, bits) + tail
    body = b"WAVE" + before + wav_chunk(b"fmt ", description)
    body += b"data" + struct.pack("<I", len(data) if size is None else size) + data
    return b"RIFF" + struct.pack("<I", len(body)) + body


def wav_chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + b"\0" * (len(content) % 2)


def read_all(path, **options):
    """The samples, and the closed Recording."""
    with open_recording(path, **options) as recording:
        return np.concatenate([chunk.samples for chunk in recording]), recording
