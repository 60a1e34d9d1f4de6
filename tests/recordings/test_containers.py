"""NumPy, MATLAB and SDRangel files are read, and other containers are named."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import struct
import tarfile
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from rmaccess.recordings import open_recording
from support.commands import assert_refused
from support.in_process import json_lines, run
from support.recordings import (
    NUMPY_TYPES,
    assert_reads,
    assert_unreadable,
    encode,
    metadata,
    on_air,
    piped,
    ramp,
)

SAMPLES = ramp(101)
PAIRS = np.frombuffer(encode(SAMPLES, "ci16_le"), "<i2").reshape(-1, 2)
THREE = np.stack([0 * SAMPLES, SAMPLES, -SAMPLES])
FILE_OR_PIPE = pytest.mark.parametrize("through", [Path, piped])


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def written(path, content):
    path.write_bytes(content)
    return path


ARRAYS = {
    "complex64": SAMPLES.astype("<c8"),
    "big-endian": SAMPLES.astype(">c16"),
    "one row": SAMPLES[np.newaxis],
    "one column": SAMPLES[:, np.newaxis],
    "UHD's sc16": PAIRS.view([("re", "<i2"), ("im", "<i2")]),
    "columns of I and Q": PAIRS,
    "columns in Fortran's order": np.asfortranarray(PAIRS),
    "rows of I and Q": np.stack([SAMPLES.real, SAMPLES.imag]),
}


@FILE_OR_PIPE
@pytest.mark.parametrize("kind", ARRAYS)
def test_numpy_arrays_under_any_name(tmp_path, kind, through):
    path = through(written(tmp_path / "a.cs8", saved(np.save, ARRAYS[kind])))
    with open_recording(path) as recording:
        assert [sample for chunk in recording for sample in chunk.samples] == list(SAMPLES)
    assert recording.warnings == []


@pytest.mark.parametrize("version", [(2, 0), (3, 0)])
def test_later_numpy_versions(tmp_path, version):
    content = saved(np.lib.format.write_array, SAMPLES, version)
    assert_reads(written(tmp_path / "a.npy", content), SAMPLES)


def test_numpy_arrays_saved_one_after_another(tmp_path):
    content = saved(np.save, SAMPLES[:30]) + saved(np.save, SAMPLES[30:])
    assert_reads(written(tmp_path / "a.npy", content), SAMPLES, warning="several NumPy arrays")
    content = saved(np.save, SAMPLES) + saved(np.save, np.arange(3))
    assert_reads(written(tmp_path / "a.npy", content), SAMPLES, warning="last 24 bytes")


def test_a_numpy_file_cut_short(tmp_path):
    path = written(tmp_path / "a.npy", saved(np.save, SAMPLES)[:-32])
    assert_reads(path, SAMPLES[:-2], warning="shorter")


def test_interleaved_real_values_need_the_users_word(tmp_path):
    path = written(tmp_path / "a.npy", saved(np.save, PAIRS.ravel()))
    assert_unreadable(path, "real-valued")
    assert_reads(path, SAMPLES, format="ci16")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Trap(tmp_path / "sprung")]))
    assert_unreadable(tmp_path / "a.npy", "pickled")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("matrix", [THREE, THREE.T.copy()], ids=["rows", "columns"])
@pytest.mark.parametrize("kind", ["npy", "mat", "deflated mat"])
def test_a_matrix_holds_channels(tmp_path, kind, matrix):
    if kind == "npy":
        content = saved(np.save, matrix)
    else:
        content = saved(savemat, {"x": matrix}, do_compression=kind != "mat")
    assert_unreadable(written(tmp_path / "a", content), "3 channels; choose one")
    assert_reads(tmp_path / "a", SAMPLES, channel=1)
    assert_reads(tmp_path / "a", -SAMPLES, channel=2)


@pytest.mark.parametrize("deflated", [False, True])
@pytest.mark.parametrize("kind", [np.complex64, np.complex128])
def test_a_matlab_vector_among_other_variables(tmp_path, kind, deflated):
    variables = {"about": "text", "gain": 2j, "t": np.arange(9.0), "rx": SAMPLES.astype(kind)}
    variables |= {"setup": {"a": 1}, "Fs": 2_000_000, "fc": 915e6}
    savemat(path := tmp_path / "a.mat", variables, do_compression=deflated)
    recording = assert_reads(path, SAMPLES)
    assert recording.sample_rate == 2e6
    assert recording.notes == ["the sample rate, 2 MS/s, is its variable 'Fs'"]
    with open_recording(piped(path)) as recording:
        (chunk,) = recording
    assert (list(chunk.samples), chunk.frequency) == (list(SAMPLES), 915e6)


@pytest.mark.parametrize("order", "<>")
def test_matlab_stores_whole_numbers_in_small_types(tmp_path, order):
    def element(kind, data):
        return struct.pack(f"{order}II", kind, len(data)) + data + bytes(-len(data) % 8)

    body = element(6, struct.pack(f"{order}II", 0x806, 0))
    body += element(5, struct.pack(f"{order}II", 3, 1)) + element(1, b"x")
    body += element(3, struct.pack(f"{order}3h", -300, 0, 300)) + element(2, bytes([1, 2, 200]))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(f"{order}HH", 0x100, 0x4D49)
    assert_reads(
        written(tmp_path / "a.mat", header + element(14, body)), [-300 + 1j, 2j, 300 + 200j]
    )


def test_a_deflated_matlab_file_is_checked_to_its_end(tmp_path):
    content = saved(savemat, {"x": SAMPLES}, do_compression=True)
    assert_unreadable(written(tmp_path / "a.mat", content[:-1] + b"?"), "damaged")


@pytest.mark.parametrize("kind", ["npy", "mat", "deflated mat"])
def test_memory_does_not_depend_on_the_length(tmp_path, kind):
    samples = np.zeros(3 << 20, np.complex128)
    if kind == "npy":
        np.save(path := tmp_path / "a.npy", samples)
    else:
        savemat(path := tmp_path / "a.mat", {"x": samples}, do_compression=kind != "mat")
    tracemalloc.start()
    with open_recording(path) as recording:
        count = sum(len(chunk.samples) for chunk in recording)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == len(samples)
    assert peak < samples.nbytes / 4


@pytest.mark.parametrize("bits", [16, 24])
def test_sdrangel(tmp_path, bits):
    header = struct.pack("<IQQII", 2_000_000, 915_000_000, 1_800_000_000_000, bits, 0)
    data = PAIRS if bits == 16 else PAIRS.astype("<i4") << 8
    content = header + struct.pack("<I", zlib.crc32(header)) + data.tobytes()
    assert assert_reads(written(tmp_path / "a.sdriq", content), SAMPLES).sample_rate == 2e6


@pytest.mark.parametrize("options", [[], ["--format", "cf64"]])
@pytest.mark.parametrize("name", ["a.npy", "a.mat"])
def test_users_are_found_at_their_own_samples(tmp_path, name, options):
    samples, ids = on_air()
    np.save(tmp_path / "a.npy", samples)
    savemat(tmp_path / "a.mat", {"x": samples})
    process = run("decode", tmp_path / name, "--json", "--annotate", tmp_path / "b", *options)
    users = json_lines(process)
    assert [(u["sample"], u["user_id"]) for u in users] == list(
        zip(range(1000, 18000, 3400), ids, strict=True)
    )
    if name == "a.npy":
        assert json_lines(run("decode", tmp_path / "b", "--json")) == users
    else:
        assert "do not point to the samples" in process.stderr


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.cf32", DATA)


def tarred(file):
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.cf32"))


def vita_49(order):
    context = struct.pack(f"{order}II", 0x4000_0002, 7)
    words = (0x1000_0000 | count % 16 << 16 | 52 for count in range(14, 20))
    return context + b"".join(struct.pack(f"{order}II", word, 7) + DATA[:200] for word in words)


DATA = encode(SAMPLES)
CSV = "I,Q\n" + "".join(f"{s.real},{s.imag}\n" for s in SAMPLES)
UNREADABLE = {
    "SigMF collection": json.dumps({"collection": {"core:version": "1.2.0"}}).encode(),
    "SigMF metadata": json.dumps(metadata()).encode(),
    "zip": saved(zipped),
    "tar": saved(tarred),
    "npz": saved(np.savez, SAMPLES),
    "gzip": gzip.compress(DATA),
    "xz": lzma.compress(DATA),
    "bzip2": bz2.compress(DATA),
    "pickle": pickle.dumps(SAMPLES),
    "HDF5": b"\x89HDF\r\n\x1a\n" + DATA,
    "v7.3": (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM").ljust(512) + b"\x89HDF\r\n\x1a\n",
    "MATLAB v4": saved(savemat, {"x": SAMPLES}, format="4"),
    "MIDAS BLUE": b"BLUEEEEIEEEI".ljust(512, b"\0") + DATA,
    "pcap": struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, 1) + DATA,
    "VITA 49": vita_49(">"),
    "VITA 49 packets": vita_49("<"),
    "text": CSV.encode(),
    "is text": CSV.encode("utf-16"),
    "it is text": " ".join(map(str, SAMPLES)).encode(),
    "Git LFS": b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n",
    "no complex vectors": saved(savemat, {"x": SAMPLES.real}),
    "2 complex vectors ('tx', 'rx')": saved(savemat, {"tx": SAMPLES, "rx": SAMPLES}),
    "MATLAB file is damaged or cut short": saved(savemat, {"x": SAMPLES})[:-9],
    "shape (2, 2, 2)": saved(np.save, np.ones((2, 2, 2), complex)),
    "NumPy header is damaged": saved(np.save, SAMPLES)[:40],
}


@pytest.mark.parametrize("options", [[], ["--format", "cf32"]])
@pytest.mark.parametrize("kind", UNREADABLE)
def test_what_cannot_be_read_is_named(tmp_path, kind, options):
    process = run("decode", written(tmp_path / "a.dat", UNREADABLE[kind]), *options)
    assert_refused(process)
    assert kind in process.stderr.partition("a.dat")[2]
    assert "--format" not in process.stderr


@pytest.mark.parametrize("datatype", NUMPY_TYPES)
def test_noise_of_any_level_and_offset_is_no_container(tmp_path, datatype):
    rng = np.random.default_rng(1)
    for level in (0, 0.002, 0.01, 0.04, 0.08):
        for offset in (0, 0.01, 0.08 + 0.08j, 0.08 + 0.5j, 0.4 + 0.4j, -0.2 - 0.2j, -0.5 - 0.5j):
            samples = offset + level * rng.standard_normal((300, 2)) @ [1, 1j]
            path = written(tmp_path / "a", encode(samples, datatype))
            with open_recording(path, format=datatype) as recording:
                assert recording.length == 300
