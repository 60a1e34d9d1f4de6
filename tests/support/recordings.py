"""Writes sample files as other programs do, without the code under test."""

import json
import os
import struct
import threading
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rmaccess.air import Transmitter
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


def assert_reads(path, expected, *, warning=None, **options):
    """Every sample, and only this warning."""
    samples, recording = read_all(path, **options)
    assert samples.dtype == np.complex64
    assert_array_equal(samples, expected)
    assert recording.length == (None if path.is_fifo() else len(expected))
    assert [warning in text for text in recording.warnings] == ([True] if warning else [])
    return recording


def assert_unreadable(path, cause, **options):
    with pytest.raises((ValueError, OSError), match=cause) as raised:
        read_all(path, **options)
    assert path.name in str(raised.value)
    assert "\n" not in str(raised.value)


def piped(path):
    """A named pipe that delivers this file."""

    def feed():
        with suppress(BrokenPipeError):
            pipe.write_bytes(path.read_bytes())

    os.mkfifo(pipe := path.with_name(f"pipe-{path.name}"))
    threading.Thread(target=feed, daemon=True).start()
    return pipe


def on_air(count=5, *, m=8, pause=1000, snr_db=20, seed=0, **settings):
    """Slots of one user each in noise, and their IDs. ``pause`` is in the file's samples."""
    rng, transmitter = np.random.default_rng(seed), Transmitter(m, **settings)
    ids = rng.choice(1 << min(m * (m - 1) // 2, 28), count, replace=False).tolist()
    slots = [transmitter.send([i], gains=[np.exp(2j * np.pi * rng.random())]) for i in ids]
    clean = np.concatenate([np.pad(slot, (pause, 0)) for slot in slots] + [np.zeros(pause)])
    # A chip of unit power has an RMS of 0.2, in half of the waveform's band.
    sigma = 0.2 * np.sqrt(transmitter.radio_rate / transmitter.rate / 10 ** (snr_db / 10))
    return clean + sigma * rng.standard_normal((len(clean), 2)) @ [1, 1j], ids
