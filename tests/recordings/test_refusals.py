import io
import json
import tarfile

import pytest

from support.recordings import assert_unreadable, encode, metadata, ramp, wav_bytes, write_sigmf

DATA = encode(ramp())


def tar_bytes(members, mode="w"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as tar:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


META = json.dumps(metadata()).encode()
PAIR = {"a.sigmf-meta": META, "a.sigmf-data": DATA}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.cf32", b"", "empty"),
        ("a.bin", b"", "empty"),
        ("a.cf32", b"1234567", "no whole sample"),
        ("a.bin", DATA, "unknown sample type; give --format"),
        ("a.f32", DATA, "real-valued"),
        ("a.sigmf-data", DATA, "metadata file .*a.sigmf-meta is missing"),
        ("a.sigmf-meta", META, "data file .*a.sigmf-data is missing"),
        ("a.sigmf-meta", b"", "empty"),
        ("a.sigmf-meta", META[:-9], "not valid JSON"),
        ("a.sigmf-meta", b"[" * 100_000, "not valid JSON"),
        ("a.sigmf-meta", b"[]", "not SigMF"),
        ("a.sigmf-meta", b'{"global": {}}', "no sample type"),
        ("a.sigmf-meta", b'{"global": {"core:offset": 1, "core:offset": 2}}', "two different"),
        ("a.wav", DATA, "no WAV header"),
        ("a.wav", wav_bytes(DATA, channels=1), "real-valued"),
        ("a.wav", wav_bytes(DATA, channels=4), "4 channels"),
        ("a.wav", wav_bytes(DATA, code=7, bits=8), "unknown sample type"),
        ("a.wav", wav_bytes(DATA, rate=0), "--input-rate"),
        ("a.wav", wav_bytes(b""), "empty"),
        ("a.wav", wav_bytes(DATA)[:30], "cut short"),
        ("a.sigmf", b"", "empty"),
        ("a.sigmf", DATA, "damaged"),
        ("a.sigmf", tar_bytes(PAIR)[:2000], "cut short"),
        ("a.sigmf.gz", tar_bytes(PAIR, "w:gz")[:300], "cut short"),
        ("a.sigmf", tar_bytes({"a.sigmf-data": DATA}), "metadata file .* is missing"),
        ("a.sigmf", tar_bytes({"a.sigmf-meta": META}), "data file .* is missing"),
        ("a.sigmf", tar_bytes(PAIR | {"b.sigmf-meta": META}), "2 recordings"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert_unreadable(tmp_path / name, cause)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ({"core:datatype": "rf32_le"}, "real-valued"),
        ({"core:datatype": "cf16_le"}, "unknown sample type 'cf16_le'"),
        ({"core:sample_rate": 0}, "--input-rate"),
        ({"core:sample_rate": "1,5"}, "core:sample_rate must be"),
        ({"core:sample_rate": 10**400}, "core:sample_rate must be"),
        ({"core:num_channels": 0}, "core:num_channels must be"),
        ({"core:trailing_bytes": 10**6}, "no whole sample"),
        ({"core:dataset": "../a.sigmf-data"}, "no folder"),
        ({"core:version": "2.0.0"}, "SigMF version '2.0.0', which is newer"),
        ({"rmaccess:waveform_version": 2}, "waveform version 2, which is newer"),
        ({"core:extensions": [{"name": "rmaccess", "version": "2.0.0"}]}, "upgrade"),
        ({"rmaccess:m": 12}, "rmaccess:m .* from 4 to 11"),
        ({"rmaccess:m": "eight"}, "rmaccess:m"),
        ({"rmaccess:sync": ["grid"]}, "rmaccess:sync"),
    ],
)
def test_metadata_that_cannot_be_followed(tmp_path, header, cause):
    assert_unreadable(write_sigmf(tmp_path / "a", DATA, header=header), cause)


@pytest.mark.parametrize(
    "captures", [[5], {"a": 1}, [{"core:sample_start": -1}], [{"rmaccess:rx_time": 1.5}]]
)
def test_malformed_captures(tmp_path, captures):
    assert_unreadable(write_sigmf(tmp_path / "a", DATA, captures=captures), "must be")


def test_an_empty_data_file(tmp_path):
    assert_unreadable(write_sigmf(tmp_path / "a", b""), "empty")


def test_a_format_that_contradicts_the_metadata(tmp_path):
    assert_unreadable(write_sigmf(tmp_path / "a", DATA), "cf32_le", format="ci16")


def test_no_such_file_and_a_folder(tmp_path):
    assert_unreadable(tmp_path / "nothing", "No such file")
    assert_unreadable(tmp_path, "directory")


@pytest.mark.parametrize("dataset", ["..", "a" * 5000], ids=["a folder", "too long"])
def test_a_dataset_name_that_is_no_file(tmp_path, dataset):
    meta = tmp_path / "a.sigmf-meta"
    meta.write_text(json.dumps(metadata(header={"core:dataset": dataset})))
    assert_unreadable(meta, "is missing|must be a file name")
