"""Whatever is done to a file, ``decode`` reads it or refuses it in one line."""

import io
import json
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from rmaccess.air import Transmitter
from support.file_meta import record, tag
from support.in_process import json_lines, run
from support.recordings import encode, metadata, read_all, wav_bytes, wav_chunk, write_sigmf

SAMPLES = np.tile(Transmitter(5, sync="grid").send([5]), 4)
GLOBAL_KEYS = [
    *(f"core:{key}" for key in ("datatype", "sample_rate", "version", "offset", "num_channels")),
    *(f"core:{key}" for key in ("trailing_bytes", "sha512", "dataset", "extensions")),
    *(f"rmaccess:{key}" for key in ("m", "rate", "sync", "lo_offset", "timing_offset")),
]
CAPTURE_KEYS = [
    *(f"core:{key}" for key in ("sample_start", "global_index", "header_bytes", "frequency")),
    *("rmaccess:rx_time", "rmaccess:gap"),
]
PACKET_KEYS = [
    "core:num_channels",
    *(f"rmaccess:{key}" for key in ("antennas", "payload_bytes", "payload_symbols", "id_mapping")),
]
VALUES = st.sampled_from(
    [
        *(None, True, 0, -1, 3, 199, 2**63, 10**400, 0.5, 1e-320, 1e308, float("nan")),
        *("", "1", "..", "\0", "\ud800", "a\nb", "a" * 5000, [], [0, 0.5], [2**62, -1e300], [{}]),
    ]
)


def assert_read_or_refused(path):
    process = run("decode", path, "--json", "--effort", "fast", "--annotate", path.parent / "out")
    if process.returncode:
        assert (process.returncode, len(process.stderr.splitlines())) == (2, 1), process.stderr
    else:
        json_lines(process)


@pytest.mark.filterwarnings("error")
@settings(max_examples=100)
@given(
    header=st.dictionaries(st.sampled_from(GLOBAL_KEYS), VALUES, max_size=1),
    capture=st.dictionaries(st.sampled_from(CAPTURE_KEYS), VALUES, max_size=2),
)
def test_odd_metadata(tmp_path_factory, header, capture):
    meta = tmp_path_factory.mktemp("odd") / "a.sigmf-meta"
    meta.with_suffix(".sigmf-data").write_bytes(encode(SAMPLES))
    captures = [{"core:sample_start": 0}, {"core:sample_start": 150} | capture]
    header = {"rmaccess:m": 5, "rmaccess:sync": "grid"} | header
    meta.write_text(json.dumps(metadata(header=header, captures=captures)))
    assert_read_or_refused(meta)


@pytest.mark.filterwarnings("error")
@given(
    header=st.dictionaries(st.sampled_from(PACKET_KEYS), VALUES | st.integers(1, 9), max_size=2),
    cut=st.sampled_from([None, -1, -8, 8]),
)
def test_odd_metadata_of_antennas_and_packets(tmp_path_factory, header, cut):
    whole = {"rmaccess:m": 6, "rmaccess:antennas": 2, "core:num_channels": 2}
    data = encode(SAMPLES.repeat(2))[:cut]
    base = tmp_path_factory.mktemp("odd") / "a"
    assert_read_or_refused(write_sigmf(base, data, header=whole | header))


@pytest.mark.filterwarnings("error")
@given(
    rate=st.integers(0, 2**32 - 1),
    frequency=st.integers(0, 2**64 - 1),
    bits=st.sampled_from([16, 24]),
    data=st.binary(max_size=20),
)
def test_any_sdriq_header_with_its_checksum(tmp_path_factory, rate, frequency, bits, data):
    header = struct.pack("<IQQII", rate, frequency, 0, bits, 0)
    path = tmp_path_factory.mktemp("odd") / "a.sdriq"
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + data)
    assert_read_or_refused(path)


@pytest.mark.filterwarnings("error")
@given(changes=st.dictionaries(st.integers(0, 47), st.integers(0, 255), min_size=1, max_size=3))
def test_a_damaged_wav_header(tmp_path_factory, changes):
    data = bytearray(wav_bytes(encode(SAMPLES, "ci16_le")))
    for position, byte in changes.items():
        data[position] = byte
    path = tmp_path_factory.mktemp("damaged") / "a.wav"
    path.write_bytes(data)
    assert_read_or_refused(path)


@pytest.fixture(scope="module")
def containers(tmp_path_factory):
    """For each kind its files, of which the first gets damaged. Most of their bytes are header."""
    samples, folder = SAMPLES[:6], tmp_path_factory.mktemp("whole")
    tags = [tag(0, "rx_time", (5, 0.5)), tag(0, "rx_freq", 9e8), tag(3, "other", [1, "a", 2.5])]
    inline = record(folder / "a", samples, tags=tags, segment=4).read_bytes()
    detached = record(folder / "b", samples, tags=tags, segment=4, detached=True).read_bytes()

    def saved(save):
        save(file := io.BytesIO())
        return file.getvalue()

    variables = {"fs": 1e6, "note": "text", "x": np.stack([samples, samples], axis=1)}
    data = encode(samples, "ci16_le")
    return {
        "inline": {"a.dat": inline},
        "detached": {"a.dat.hdr": (folder / "b.hdr").read_bytes(), "a.dat": detached},
        "npy": {"a.npy": 2 * saved(lambda file: np.save(file, samples))},
        "npy rows": {"a.npy": saved(lambda file: np.save(file, [samples, samples]))},
        "mat": {"a.mat": saved(lambda file: savemat(file, variables))},
        "deflated mat": {"a.mat": saved(lambda f: savemat(f, variables, do_compression=True))},
        "wav": {"a.wav": wav_bytes(data) + wav_chunk(b"data", data) + wav_bytes(data)},
    }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "kind", ["inline", "detached", "npy", "npy rows", "mat", "deflated mat", "wav"]
)
@settings(max_examples=150)
@given(
    changes=st.dictionaries(st.integers(0, 999), st.integers(0, 255), max_size=3),
    cut=st.none() | st.integers(1, 999),
)
def test_a_damaged_container(tmp_path_factory, containers, kind, changes, cut):
    folder = tmp_path_factory.mktemp("damaged")
    for name, content in containers[kind].items():
        (folder / name).write_bytes(content)
    path = folder / next(iter(containers[kind]))
    data = bytearray(path.read_bytes())
    for position, byte in changes.items():
        data[position % len(data)] = byte
    path.write_bytes(data[: cut and cut % len(data)])
    try:
        samples, recording = read_all(path, channel=0)
    except ValueError as error:
        message = str(error)
    else:
        assert len(samples) == recording.length
        return
    assert message.startswith(f"{path}: ")
    assert "\n" not in message
