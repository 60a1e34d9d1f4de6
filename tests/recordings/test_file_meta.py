"""Files that GNU Radio's File Meta Sink has written."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import sigmf

from rmaccess.recordings import open_recording
from support.file_meta import record, tag
from support.in_process import json_lines, run
from support.recordings import (
    NUMPY_TYPES,
    assert_reads,
    assert_unreadable,
    encode,
    on_air,
    piped,
    ramp,
)

SAMPLES = ramp()
BOTH_FORMS = pytest.mark.parametrize("detached", [False, True], ids=["inline", "detached"])


def values(samples, datatype):
    return np.frombuffer(encode(samples, datatype), NUMPY_TYPES[datatype])


def times_and_gaps(path):
    with open_recording(path) as recording:
        position, facts = 0, {}
        for chunk in recording:
            if chunk.time or chunk.gap:
                facts[position] = chunk.time or "gap"
            position += len(chunk.samples)
    return facts


@BOTH_FORMS
@pytest.mark.parametrize("segment", [7, 50, 1000])
@pytest.mark.parametrize("datatype", ["cf32_le", "ci32_le", "ci16_le"])
def test_type_rate_and_samples(tmp_path, datatype, segment, detached):
    options = {"vector": 2, "rate": 2.4e6, "segment": segment, "detached": detached}
    path = record(tmp_path / "a.cu8", values(SAMPLES, datatype), **options)
    recording = assert_reads(path, SAMPLES)
    assert (recording.sample_rate, recording.has_device_time) == (2.4e6, False)
    assert times_and_gaps(path) == {}
    assert_reads(tmp_path / "a.cu8.hdr" if detached else piped(path), SAMPLES)


@pytest.mark.parametrize("options", [[], ["--format", "ci16"]])
def test_all_of_a_hundred_users_and_no_others(tmp_path, options):
    samples, ids = on_air(100)
    path = record(tmp_path / "a.dat", values(samples, "ci16_le"), vector=2, segment=50_001)
    process = run("decode", path, "--json", "--effort", "fast", "--false-alarm", 1e-6, *options)
    users = json_lines(process)
    assert [user["user_id"] for user in users] == ids
    assert [user["sample"] for user in users] == list(range(1000, 340_000, 3400))
    assert "warning" not in process.stderr


def test_integers_as_companion_records_them(tmp_path):
    shorts = values(SAMPLES, "ci16_le")
    assert_reads(record(tmp_path / "a", shorts, vector=2, is_complex=False), SAMPLES)
    path = record(tmp_path / "b", shorts, is_complex=False, segment=33)
    assert_unreadable(path, "real-valued.*--format ci16")
    assert_unreadable(path, "holds ci16_le", format="cf32")
    assert_reads(path, SAMPLES, format="ci16")
    assert_reads(record(tmp_path / "c", values(SAMPLES, "ci8").view("u1"), vector=2), SAMPLES)
    assert_reads(record(tmp_path / "d", values(SAMPLES, "cu8"), vector=2), SAMPLES, format="cu8")


def test_vectors_are_samples_or_channels(tmp_path):
    path = record(tmp_path / "a", SAMPLES, vector=2)
    assert_reads(path, SAMPLES, warning="--channel")
    assert_reads(path, SAMPLES[1::2], channel=1)


@BOTH_FORMS
def test_only_the_radios_times_count(tmp_path, detached):
    tags = [
        tag(0, "rx_time", (1_800_000_000, 0.5)),
        tag(25, "burst", {"taps": np.ones(3, np.complex64), "name": "a", "pair": (1j, None)}),
        tag(70, "rx_time", (1_800_000_007, 0.25)),
    ]
    path = record(tmp_path / "a", SAMPLES, tags=tags, segment=10, detached=detached)
    assert assert_reads(path, SAMPLES).has_device_time
    assert times_and_gaps(path) == {0: (1_800_000_000, 0.5), 70: (1_800_000_007, 0.25)}


def test_a_clock_that_starts_at_zero(tmp_path):
    path = record(tmp_path / "a", SAMPLES, tags=[tag(40, "rx_time", (0, 53e-6))])
    assert times_and_gaps(path) == {0: (0, 0.0), 40: (0, 53e-6)}
    assert times_and_gaps(piped(path)) == {40: "gap"}


def test_a_relative_rate_makes_no_gaps(tmp_path):
    assert times_and_gaps(record(tmp_path / "a", SAMPLES, relative_rate=1 / 8, segment=30)) == {}


def test_a_soapy_overflow_is_a_gap(tmp_path):
    tags = [tag(at, key, 1e6) for at in (0, 60) for key in ("rx_freq", "rx_rate")]
    assert times_and_gaps(record(tmp_path / "a", SAMPLES, tags=tags)) == {60: "gap"}


@BOTH_FORMS
def test_a_flowgraph_that_was_killed(tmp_path, detached):
    path = record(tmp_path / "a", SAMPLES[:60], segment=30, detached=detached)
    with path.open("ab") as file:  # after a header that counts no samples yet
        file.write(encode(SAMPLES[60:]))
    assert_reads(path, SAMPLES)


def test_what_is_lost_of_a_damaged_file_is_said(tmp_path):
    whole = record(tmp_path / "a", SAMPLES, segment=60).read_bytes()
    (path := tmp_path / "b").write_bytes(whole[:-80])
    assert_reads(path, SAMPLES[:-10], warning="shorter")
    path.write_bytes(whole[:630] + b"?" + whole[631:])
    assert_reads(path, SAMPLES[:60], warning="last 470 bytes were left out")
    path.write_bytes(whole[:100])
    assert_unreadable(path, "header is cut short", format="cf32")


@pytest.mark.parametrize("rate", [1e-320, 1e308])
def test_a_rate_that_no_radio_has_is_damage(tmp_path, rate):
    path, headers = record(tmp_path / "a", SAMPLES[:60], detached=True), tmp_path / "a.hdr"
    path.write_bytes(encode(SAMPLES))
    headers.write_bytes(headers.read_bytes().replace(*(struct.pack(">d", r) for r in (1e6, rate))))
    assert_unreadable(path, "header is damaged", sample_rate=1e6)


def test_detached_headers_without_their_samples(tmp_path):
    record(tmp_path / "a", SAMPLES, segment=60, detached=True).unlink()
    assert_unreadable(tmp_path / "a.hdr", "data file .* is missing")
    assert_unreadable((tmp_path / "a.hdr").rename(tmp_path / "b"), "only the detached headers")


def test_headers_left_from_an_earlier_run(tmp_path):
    record(tmp_path / "a.dat", SAMPLES[:9], detached=True)
    run("decode", tmp_path / "a.dat", "--annotate", tmp_path / "a.sigmf-meta")
    assert_reads(record(tmp_path / "a.dat", SAMPLES, segment=30), SAMPLES)


@pytest.mark.parametrize("through", [Path, piped])
def test_a_change_of_rate_is_followed(tmp_path, through):
    (slow, first), (fast, second) = on_air(2), on_air(2, radio_rate=2e6, seed=1)
    tags = [tag(len(slow), "rx_rate", 2e6)]
    path = through(record(tmp_path / "a", np.concatenate([slow, fast]), tags=tags))
    process = run("decode", path, "--json", "--annotate", tmp_path / "found")
    users = [(user["slot"], user["sample"], user["user_id"]) for user in json_lines(process)]
    assert users == list(zip(range(4), [1000, 4400, 8800, 14600], first + second, strict=True))
    assert "rate changes at sample 7800 from 1 MS/s to 2 MS/s" in process.stderr
    document = json.loads((tmp_path / "found.sigmf-meta").read_text())
    assert document["global"]["core:metadata_only"]
    assert [a["core:sample_count"] for a in document["annotations"]] == [2400, 2400, 4800, 4800]


@BOTH_FORMS
def test_times_losses_and_tunings_reach_the_output_and_the_annotations(tmp_path, detached):
    samples, ids = on_air(2)
    tags = [tag(0, "rx_time", (5, 0.0)), tag(0, "rx_freq", 915e6)]
    tags += [tag(4000, "rx_time", (6, 0.0)), tag(4000, "rx_freq", 868e6)]
    path = record(tmp_path / "a.dat", samples, tags=tags, segment=1500, detached=detached)
    process = run("decode", path, "--json", "--annotate", tmp_path / "found")
    users = json_lines(process)
    assert [user["user_id"] for user in users] == ids
    assert [sum(user["rx_time"]) for user in users] == pytest.approx([5.001, 6.0004], abs=1e-6)
    assert "retuned at sample 4000" in process.stderr
    assert "missing in 1 place" in process.stderr

    theirs = sigmf.fromfile(str(tmp_path / "found.sigmf-meta"))
    theirs.validate()
    edges = [annotation["core:freq_lower_edge"] for annotation in theirs.get_annotations()]
    assert edges == pytest.approx([914.75e6, 867.75e6], abs=100)
    assert {c["core:sample_start"]: c for c in theirs.get_captures()}[4000][
        "core:global_index"
    ] == 1_000_000
    assert json_lines(run("decode", tmp_path / "found", "--json")) == users
