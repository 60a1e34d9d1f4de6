import hashlib
import json
import os
import struct
import tarfile
import threading
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from numpy.testing import assert_array_equal
from scipy.io import wavfile

from rmaccess.recordings import open_recording
from support import recordings
from support.recordings import (
    NUMPY_TYPES,
    encode,
    metadata,
    piped,
    ramp,
    read_all,
    wav_bytes,
    wav_chunk,
    write_sigmf,
)

SAMPLES = ramp()


def assert_reads(path, expected=SAMPLES, **options):
    return recordings.assert_reads(path, expected, **options)


@pytest.mark.parametrize("datatype", NUMPY_TYPES)
def test_every_type_reads_as_the_sigmf_package_reads_it(tmp_path, datatype):
    meta = write_sigmf(tmp_path / "a", SAMPLES, datatype, rate=2.4e6)
    assert assert_reads(meta).sample_rate == 2.4e6
    assert_array_equal(sigmf.fromfile(str(meta)).read_samples(), SAMPLES)


@pytest.mark.parametrize("ending", ["", ".sigmf-meta", ".sigmf-data", ".sigmf-"])
def test_a_pair_by_any_of_its_names(tmp_path, ending):
    write_sigmf(tmp_path / "run 2.4G", SAMPLES)
    assert_reads(tmp_path / f"run 2.4G{ending}")


@pytest.mark.parametrize("name", ["A", "A.SIGMF-META", "A.SIGMF-DATA"])
def test_a_pair_in_capitals(tmp_path, name):
    write_sigmf(tmp_path / "a", SAMPLES)
    for path in list(tmp_path.iterdir()):
        path.rename(tmp_path / path.name.upper())
    assert_reads(tmp_path / name)


def test_an_unpacked_archive_by_its_folder(tmp_path):
    (tmp_path / "a").mkdir()
    write_sigmf(tmp_path / "a" / "a", SAMPLES)
    assert_reads(tmp_path / "a")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_metadata_in_any_encoding(tmp_path, encoding):
    meta = write_sigmf(tmp_path / "a", SAMPLES)
    document = metadata(header={"core:description": "20 °C, Zürich"})
    meta.write_bytes(json.dumps(document, ensure_ascii=False).encode(encoding))
    assert_reads(meta)


def test_loose_metadata_that_has_one_meaning(tmp_path):
    meta = write_sigmf(tmp_path / "a", SAMPLES)
    meta.write_text('{"global": {"core:datatype": "CF32", "core:sample_rate": "2e6"}}')
    assert assert_reads(meta).sample_rate == 2e6


def test_an_archive_by_the_sigmf_package(tmp_path):
    meta = write_sigmf(tmp_path / "a", SAMPLES, "ci16_le")
    sigmf.fromfile(str(meta)).archive(str(tmp_path / "packed.sigmf"))
    assert_reads(tmp_path / "packed.sigmf")
    assert_reads(tmp_path / "packed")


@pytest.mark.parametrize("compression", ["gz", "xz", "zip"])
def test_compressed_archives_with_macos_twins(tmp_path, compression):
    meta = write_sigmf(tmp_path / "a", SAMPLES)
    members = {
        "x/a.sigmf-data": meta.with_suffix(".sigmf-data"),
        "x/._a.sigmf-meta": meta.with_suffix(".sigmf-data"),
        "x/a.sigmf-meta": meta,
    }
    path = tmp_path / f"packed.sigmf.{compression}"
    is_zip = compression == "zip"
    with zipfile.ZipFile(path, "w") if is_zip else tarfile.open(path, f"w:{compression}") as file:
        for name, source in members.items():
            (file.write if is_zip else file.add)(source, name)
    assert_reads(path)


def test_captures_follow_each_other_without_a_gap(tmp_path):
    starts = [{"core:sample_start": start, "core:frequency": 1e9} for start in (0, 30, 30, 77, 500)]
    with open_recording(write_sigmf(tmp_path / "a", SAMPLES, captures=starts)) as recording:
        chunks = list(recording)
    assert [(len(c.samples), c.time, c.gap) for c in chunks] == [
        (30, None, False),
        (47, None, False),
        (23, None, False),
    ]


@pytest.mark.parametrize("offset", [0, 1000])
def test_a_jump_of_the_global_index_is_a_jump_in_time(tmp_path, offset):
    captures = [
        {"core:sample_start": offset, "core:global_index": 7000},
        {"core:sample_start": offset + 40, "core:global_index": 7050},
        {"core:sample_start": offset + 60, "core:global_index": 0},
    ]
    header = {"core:offset": offset}
    meta = write_sigmf(tmp_path / "a", SAMPLES, rate=100, captures=captures, header=header)
    with open_recording(meta) as recording:
        facts = [(len(chunk.samples), chunk.time, chunk.gap) for chunk in recording]
    assert facts == [(40, (0, 0.0), False), (20, (0, 0.5), False), (40, None, True)]


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.dat"])
def test_a_dataset_with_headers_and_a_trailer(tmp_path, name):
    data = b"HEAD1" + encode(SAMPLES[:50], "cu8") + b"H2" + encode(SAMPLES[50:], "cu8") + b"END"
    (tmp_path / "a.dat").write_bytes(data)
    header = {
        "core:dataset": "a.dat",
        "core:trailing_bytes": 3,
        "core:sha512": hashlib.sha512(data).hexdigest(),
    }
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 5},
        {"core:sample_start": 50, "core:header_bytes": 2},
    ]
    document = metadata("cu8", header=header, captures=captures)
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(document))
    assert_reads(tmp_path / name)


def test_a_wrong_checksum_is_a_warning(tmp_path):
    meta = write_sigmf(tmp_path / "a", SAMPLES, header={"core:sha512": "0" * 128})
    assert_reads(meta, warning="checksum")


def test_one_channel_of_several(tmp_path):
    both = np.stack([-SAMPLES, SAMPLES], axis=1).ravel()
    meta = write_sigmf(tmp_path / "a", both, header={"core:num_channels": 2})
    assert_reads(meta, channel=1)
    with pytest.raises(ValueError, match="--channel"):
        open_recording(meta)


@pytest.mark.parametrize(
    ("name", "datatype"),
    [
        ("a.cfile", "cf32_le"),
        ("a.FC32", "cf32_le"),
        ("a.complex", "cf32_le"),
        ("a.cf64", "cf64_le"),
        ("a.cs32", "ci32_le"),
        ("a.Cs16", "ci16_le"),
        ("a.sc16", "ci16_le"),
        ("a.ci16_be", "ci16_be"),
        ("a.b.cs8", "ci8"),
        ("a.CU8", "cu8"),
    ],
)
def test_raw_files_by_extension(tmp_path, name, datatype):
    (tmp_path / name).write_bytes(encode(SAMPLES, datatype))
    assert assert_reads(tmp_path / name).sample_rate is None


@pytest.mark.parametrize("name", ["a.bin", "a.cf32", "a.sigmf-data", "a.wav"])
def test_a_given_format_wins_over_the_extension(tmp_path, name):
    (tmp_path / name).write_bytes(encode(SAMPLES, "ci16_le"))
    assert assert_reads(tmp_path / name, format="ci16", sample_rate=2e6).sample_rate == 2e6


@pytest.mark.parametrize("cut", [1, 4, 7])
def test_a_cut_last_sample_is_left_out(tmp_path, cut):
    meta = write_sigmf(tmp_path / "a", encode(SAMPLES)[:-cut])
    assert_reads(meta, SAMPLES[:-1], warning="cut short")


@pytest.mark.parametrize("datatype", ["cu8", "ci16_le", "ci32_le", "cf32_le", "cf64_le"])
def test_wav_files_by_scipy(tmp_path, datatype):
    pairs = np.frombuffer(encode(SAMPLES, datatype), NUMPY_TYPES[datatype]).reshape(-1, 2)
    wavfile.write(tmp_path / "a.WAV", 2_048_000, pairs)
    assert assert_reads(tmp_path / "a.WAV").sample_rate == 2_048_000


_PCM16 = encode(SAMPLES, "ci16_le")
_PCM24 = np.frombuffer(encode(SAMPLES, "ci32_le"), np.uint8).reshape(-1, 4)[:, 1:].tobytes()
_DS64 = wav_chunk(b"ds64", struct.pack("<QQQI", 0, len(_PCM16), 0, 0))
_LIST = wav_chunk(b"LIST", b"after the samples")
_WAV_FILES = {
    "other chunks": wav_bytes(_PCM16, before=wav_chunk(b"auxi", b"odd")) + _LIST,
    "24 bits": wav_bytes(_PCM24, bits=24),
    "extensible": wav_bytes(_PCM16, code=0xFFFE, tail=struct.pack("<HHIH14x", 22, 16, 3, 1)),
    "RF64": b"RF64" + wav_bytes(_PCM16, size=0xFFFFFFFF, before=_DS64)[4:] + _LIST,
    "never closed": wav_bytes(_PCM16, size=0),
    "piped": wav_bytes(_PCM16, size=0xFFFFFFFF),
}


@pytest.mark.parametrize("kind", _WAV_FILES)
def test_wav_files_as_recorders_write_them(tmp_path, kind):
    (tmp_path / "a.wav").write_bytes(_WAV_FILES[kind])
    assert_reads(tmp_path / "a.wav")


_HALF = len(_PCM16) // 2
_OTHER_RATE = wav_bytes(_PCM16[_HALF:], rate=2_000_000)
_UNTIDY_WAV_FILES = {
    "an old size": (wav_bytes(_PCM16, size=40), "out of date"),
    "an old size within a sample": (wav_bytes(_PCM16, size=41), "out of date"),
    "two data chunks": (
        wav_bytes(_PCM16[:_HALF]) + _LIST + wav_chunk(b"data", _PCM16[_HALF:]) + _LIST,
        "several WAV data chunks",
    ),
    "an empty data chunk first": (wav_bytes(b"") + wav_chunk(b"data", _PCM16), "several"),
    "two files joined": (wav_bytes(_PCM16[:_HALF]) + wav_bytes(_PCM16[_HALF:]), "several"),
    "another type joined": (wav_bytes(_PCM16) + wav_bytes(bytes(80), bits=8), "last 80 bytes"),
    "bytes after the chunks": (wav_bytes(_PCM16) + _LIST + bytes(99), "last 99 bytes"),
    "one sample more": (wav_bytes(_PCM16) + bytes(4), "last 4 bytes"),
}


@pytest.mark.parametrize("through", [Path, piped])
@pytest.mark.parametrize("kind", _UNTIDY_WAV_FILES)
def test_no_wav_sample_is_dropped_without_a_warning(tmp_path, kind, through):
    content, warning = _UNTIDY_WAV_FILES[kind]
    (tmp_path / "a.wav").write_bytes(content)
    assert_reads(through(tmp_path / "a.wav"), warning=warning)


def test_joined_wav_files_keep_their_own_rates_and_frequencies(tmp_path):
    auxi = wav_chunk(b"auxi", struct.pack("<H30xI32x", 2026, 915_000_000))
    (tmp_path / "a.wav").write_bytes(wav_bytes(_PCM16[:_HALF], before=auxi) + _OTHER_RATE)
    with open_recording(tmp_path / "a.wav") as recording:
        facts = [(chunk.sample_rate, chunk.frequency, chunk.gap) for chunk in recording]
    assert facts == [(1e6, 915e6, False), (2e6, None, True)]
    assert "rate changes at sample 50 from 1 MS/s to 2 MS/s" in recording.warnings[-1]


def test_captures_that_retune(tmp_path):
    tunings = {0: 915e6, 30: 915e6, 60: 868e6, 90: 915e6}
    captures = [{"core:sample_start": s, "core:frequency": f} for s, f in tunings.items()]
    meta = write_sigmf(tmp_path / "a", SAMPLES, captures=captures)
    assert_reads(meta, warning="retuned 2 times, first at sample 60 from 915 MHz to 868 MHz")
    with open_recording(meta) as recording:
        assert [chunk.frequency for chunk in recording] == list(tunings.values())


def test_data_that_ends_before_a_capture(tmp_path):
    captures = [{"core:sample_start": 0}, {"core:sample_start": 101}]
    assert_reads(write_sigmf(tmp_path / "a", SAMPLES, captures=captures), warning="ends before")


def test_swapping_and_skipping(tmp_path):
    (tmp_path / "a.cs16").write_bytes(b"BLUEEEEI.." + encode(1j * SAMPLES.conj(), "ci16_le"))
    assert_reads(tmp_path / "a.cs16", swap_iq=True, skip_bytes=10)


def test_a_wav_file_cut_short(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes(_PCM16)[:-40])
    assert_reads(tmp_path / "a.wav", SAMPLES[:-10], warning="shorter")


@pytest.mark.parametrize(
    ("datatype", "scale"),
    [("cf32_le", 1e-30), ("cf32_le", 1e36), ("cf64_le", 1e-300), ("cf64_be", 1e300)],
)
def test_extreme_scales_are_brought_into_single_precision(tmp_path, datatype, scale):
    samples, recording = read_all(write_sigmf(tmp_path / "a", SAMPLES * scale, datatype))
    assert 1e-20 < np.abs(samples).max() < 1e20
    np.testing.assert_allclose(samples * (recording.scale / scale), SAMPLES, rtol=1e-6)


def test_one_wild_sample_does_not_set_the_scale(tmp_path):
    wild = np.concatenate([[2.0**120, np.nan], SAMPLES])
    assert_reads(write_sigmf(tmp_path / "a", wild), wild, warning="1 of 102 samples are NaN")


def test_a_pipe_gives_what_it_has_without_waiting_for_more(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    data, first_chunk_read = encode(SAMPLES), threading.Event()

    def feed():
        with pipe.open("wb", buffering=0) as file:
            file.write(data[:403])
            first_chunk_read.wait()
            file.write(data[403:])

    threading.Thread(target=feed, daemon=True).start()
    received = []
    with open_recording(pipe, format="cf32") as recording:
        for chunk in recording:
            received.extend(chunk.samples)
            if len(received) == 50:
                first_chunk_read.set()
    assert recording.length is None
    assert_array_equal(received, SAMPLES)


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf.gz"])
def test_memory_does_not_depend_on_the_length(tmp_path, name):
    size = 48 << 20
    meta = write_sigmf(tmp_path / "a", bytes(size))
    with tarfile.open(tmp_path / "a.sigmf.gz", "w:gz", compresslevel=1) as tar:
        for path in (meta, meta.with_suffix(".sigmf-data")):
            tar.add(path, path.name)
    tracemalloc.start()
    with open_recording(tmp_path / name) as recording:
        count = sum(len(chunk.samples) for chunk in recording)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == size // 8
    assert peak < size / 4
