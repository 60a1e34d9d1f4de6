"""``generate`` and ``decode``."""

import json
import os
import pty
import subprocess
import sys
from pathlib import Path
from signal import SIGINT

import numpy as np
import pytest
import sigmf
from scipy import signal

from rmaccess.air import Transmitter
from support.commands import assert_refused, rmaccess
from support.in_process import ids_by_slot, json_lines, run
from support.recordings import NUMPY_TYPES, encode, metadata, read_all, wav_bytes, write_sigmf

IDS = {5, 31, 2**28 - 1}
TWO_SLOTS = {0: IDS, 1: IDS}
STORED = Path(__file__).with_name("stored")


def bursts(sync="burst", slots=2):
    return np.tile(Transmitter(sync=sync).send(sorted(IDS)), slots).astype(np.complex128)


def decoded(*arguments):
    return ids_by_slot(json_lines(run("decode", *arguments, "--json")))


def test_generate_then_decode_as_a_user_does(tmp_path):
    made = rmaccess("generate", tmp_path / "a.sigmf-meta", "--ids", " 5, 0X1f ")
    assert (made.returncode, made.stdout) == (0, "")
    users = json_lines(rmaccess("decode", tmp_path / "a.sigmf-meta", "--json"))
    assert sorted(users, key=lambda user: user["user_id"])[1] == {
        "slot": 0,
        "sample": 0,
        "user_id": 31,
        "user_id_hex": "0x1f",
        "snr_db": pytest.approx(150, abs=120),
        "power_db": pytest.approx(-13.98, abs=0.01),
        "taps": [pytest.approx([1, 0], abs=0.01)],
        "delays": pytest.approx([0], abs=0.05),
        "cfo_hz": pytest.approx(0, abs=1),
    }
    assert len(users) == 2


def test_the_table_has_a_heading_and_one_row_a_user(tmp_path):
    process = run("decode", write_sigmf(tmp_path / "a", bursts()))
    heading, *rows = process.stdout.splitlines()
    assert "user ID" in heading
    assert {(int(row.split()[1]), int(row.split()[2])) for row in rows} == {
        (sample, user_id) for sample in (0, 2400) for user_id in IDS
    }
    assert process.stderr == "6 users in 2 bursts, 0.0048 s of samples\n"


@pytest.mark.parametrize(
    "options",
    [
        "--sync grid",
        "-m 5 --cell-id 9 --id-mapping paper",
        "-m 11 --rate 2M",
        "--radio-rate 8M --lo-offset 1.5M --interval 0.01",
        "--sync grid --radio-rate 2.048M",
    ],
)
def test_a_recording_carries_its_settings(tmp_path, options):
    assert (
        run("generate", tmp_path / "a", "--ids", 777, "--slots", 3, *options.split()).stdout == ""
    )
    sigmf.fromfile(str(tmp_path / "a.sigmf-meta")).validate()
    assert decoded(tmp_path / "a") == {0: {777}, 1: {777}, 2: {777}}


def test_an_option_wins_over_the_recording(tmp_path):
    run("generate", tmp_path / "a", "--ids", 5, "--cell-id", 3)
    assert decoded(tmp_path / "a", "--cell-id", 0) == {}


def test_grid_periods_start_at_sample_0(tmp_path):
    run(
        "generate", tmp_path / "a", "--ids", ",".join(map(str, IDS)), "--sync", "grid", "--slots", 7
    )
    np.testing.assert_allclose(read_all(tmp_path / "a")[0], bursts("grid", 7), atol=1e-6)


def test_the_largest_id_is_exact(tmp_path):
    run("generate", tmp_path / "a", "-m", 11, "--ids", 2**55 - 1)
    (user,) = json_lines(run("decode", tmp_path / "a", "--json"))
    assert user["user_id"] == int(user["user_id_hex"], 16) == 2**55 - 1


def test_a_recording_of_the_first_release():
    assert decoded(STORED / "version-1") == {0: {5, 31}, 1: {5, 31}}


@pytest.mark.parametrize("datatype", NUMPY_TYPES)
def test_every_type_gives_the_same_ids(tmp_path, datatype):
    assert decoded(write_sigmf(tmp_path / "a", bursts(), datatype)) == TWO_SLOTS


@pytest.mark.parametrize("sync", ["burst", "grid"])
@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1e-5, 32767, 1e6, 1e30, 1e300])
def test_any_scale_gives_the_same_ids_and_taps_at_that_scale(tmp_path, sync, scale):
    def users(factor):
        meta = write_sigmf(tmp_path / "a", bursts(sync) * factor, "cf64_le")
        return json_lines(run("decode", meta, "--sync", sync, "--json"))

    scaled = users(scale)
    assert ids_by_slot(scaled) == TWO_SLOTS
    assert scaled[0]["taps"][0][0] / scale == pytest.approx(users(1)[0]["taps"][0][0], rel=1e-2)


@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_a_cut_last_sample_and_captures_inside_a_slot_lose_nothing(tmp_path, sync):
    captures = [{"core:sample_start": start} for start in (0, 333, 1300)]
    meta = write_sigmf(tmp_path / "a", encode(bursts(sync))[:-3], captures=captures)
    assert decoded(meta, "--sync", sync) == TWO_SLOTS


def test_the_grid_holds_across_samples_that_the_metadata_says_are_lost(tmp_path):
    samples = np.delete(bursts("grid", 6), np.s_[1000:3000])
    captures = [{"core:sample_start": 0}, {"core:sample_start": 1000, "core:global_index": 3000}]
    found = decoded(write_sigmf(tmp_path / "a", samples, captures=captures), "--sync", "grid")
    assert [found[slot] for slot in (0, 4, 5)] == [IDS, IDS, IDS]


@pytest.mark.parametrize("rate", [750_000, 2_048_000, 2_400_000, 10_000_000])
def test_another_rate_is_resampled(tmp_path, rate):
    samples = signal.resample_poly(bursts(), rate // 1000, 1000)
    (tmp_path / "a.wav").write_bytes(wav_bytes(encode(samples, "ci16_le"), rate=rate))
    write_sigmf(tmp_path / "a", samples, rate=rate)
    (tmp_path / "a.cu8").write_bytes(encode(samples, "cu8"))
    assert decoded(tmp_path / "a.wav") == decoded(tmp_path / "a") == TWO_SLOTS
    users = json_lines(run("decode", tmp_path / "a.cu8", "--input-rate", rate, "--json"))
    assert ids_by_slot(users) == TWO_SLOTS
    assert users[-1]["sample"] == pytest.approx(2400e-6 * rate, abs=1)


@pytest.mark.parametrize("kind", ["raw", "wav"])
def test_standard_input(kind):
    data = encode(bursts(), "ci16_le")
    data, options = (data, ["--format", "ci16"]) if kind == "raw" else (wav_bytes(data), [])
    command = [sys.executable, "-m", "rmaccess", "decode", "-", "--json", *options]
    process = subprocess.run(command, input=data, capture_output=True)
    assert ids_by_slot(json_lines(process)) == TWO_SLOTS


def test_progress_on_a_terminal_stays_out_of_the_results(tmp_path):
    meta = write_sigmf(tmp_path / "a", bursts())
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "rmaccess", "decode", meta, "--json"]
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=environment)
    assert ids_by_slot(json_lines(process)) == TWO_SLOTS
    assert b"decoding" in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)


def test_ctrl_c_gives_a_summary_and_leaves_no_half_written_annotations(tmp_path):
    options = ["--format", "cf32", "--json", "--annotate", tmp_path / "found"]
    command = [sys.executable, "-m", "rmaccess", "decode", "-", *options]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as process:
        process.stdin.write(encode(bursts(slots=4)))
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["user_id"] in IDS
        process.send_signal(SIGINT)
        assert process.stderr.read().startswith(b"interrupted: ")
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


def test_rounding_errors_before_a_signal_do_not_set_the_scale(tmp_path):
    samples = np.concatenate([np.full(300_000, 1e-42), bursts()])
    assert decoded(write_sigmf(tmp_path / "a", samples)) == TWO_SLOTS


def test_finding_nothing_is_no_error_and_says_what_was_tried(tmp_path):
    process = run("decode", write_sigmf(tmp_path / "a", bursts()[:999], rate=48e3))
    assert (process.returncode, process.stdout) == (0, "")
    assert "too narrow" in process.stderr
    assert "-m 8 --rate 1000000 --sync burst" in process.stderr


# SigMF's indices include core:offset, which the sigmf package overlooks in this one check.
@pytest.mark.filterwarnings("error", "ignore:Data source ends before the final annotation")
def test_annotations_in_place_keep_everything_else(tmp_path):
    theirs = {"core:sample_start": 1100, "core:comment": "Zürich"}
    captures = [{"core:sample_start": 1000, "core:frequency": 915e6}]
    header = {"core:offset": 1000, "core:author": "a test"}
    meta = write_sigmf(
        tmp_path / "a", bursts(), header=header, captures=captures, annotations=[theirs]
    )
    before = meta.read_bytes()
    assert_refused(run("decode", meta, "--annotate", meta), "--force")
    assert meta.read_bytes() == before
    for _ in range(2):
        assert decoded(meta, "--annotate", meta, "--force") == TWO_SLOTS

    sigmf.fromfile(str(meta)).validate()
    document = json.loads(meta.read_text())
    assert document["global"].items() >= header.items()
    assert document["captures"] == captures
    assert document["annotations"].pop(3) == theirs
    assert sorted(
        (a["core:sample_start"], a["rmaccess:user_id"]) for a in document["annotations"]
    ) == [(start, user_id) for start in (1000, 3400) for user_id in sorted(IDS)]
    assert document["annotations"][0]["core:sample_count"] == 2400
    assert document["annotations"][0]["core:freq_lower_edge"] == pytest.approx(914.75e6, abs=1)


@pytest.mark.parametrize("name", ["a.cs16", "a.wav"])
def test_annotations_describe_a_file_that_had_no_metadata(tmp_path, name):
    data = encode(bursts(), "ci16_le")
    (tmp_path / name).write_bytes(wav_bytes(data) + b"tail" if name == "a.wav" else data)
    assert decoded(tmp_path / name, "--annotate", tmp_path / "found") == TWO_SLOTS
    theirs = sigmf.fromfile(str(tmp_path / "found.sigmf-meta"))
    theirs.validate()
    assert len(theirs.get_annotations()) == 6
    np.testing.assert_allclose(theirs.read_samples(), bursts(), atol=1e-4)
    assert decoded(tmp_path / "found") == TWO_SLOTS


@pytest.mark.parametrize(("options", "side"), [([], 1), (["--swap-iq"], -1)])
def test_annotations_carry_their_own_captures_frequency(tmp_path, options, side):
    samples = np.tile(Transmitter(lo_offset=-1e5).send([5]), 3)
    captures = [{"core:sample_start": start} for start in (0, 2400, 4800)]
    captures[0]["core:frequency"], captures[1]["core:frequency"] = 915e6, 868e6
    meta = write_sigmf(tmp_path / "a", samples.conj() if options else samples, captures=captures)
    process = run("decode", meta, "--lo-offset", -1e5, "--annotate", meta, "--force", *options)
    assert "retuned at sample 2400 from 915 MHz to 868 MHz" in process.stderr
    edges = [a["core:freq_upper_edge"] for a in json.loads(meta.read_text())["annotations"]]
    assert edges == pytest.approx(np.array([915e6, 868e6, 0]) + side * 1e5 + 250e3, abs=20)


@pytest.mark.filterwarnings("error")
def test_annotations_under_another_name_are_a_conforming_pair(tmp_path):
    meta = write_sigmf(tmp_path / "a", bursts())
    for _ in range(2):
        decoded(meta, "--annotate", tmp_path / "found", "--force")
    theirs = sigmf.fromfile(str(tmp_path / "found.sigmf-meta"))
    theirs.validate()
    assert theirs.get_global_field("core:dataset") is None
    np.testing.assert_allclose(theirs.read_samples(), bursts(), atol=1e-6)
    assert decoded(tmp_path / "found") == TWO_SLOTS

    run("generate", tmp_path / "found", "--ids", 7, "--force")
    assert_refused(run("decode", meta, "--annotate", tmp_path / "found", "--force"), "another")
    assert (decoded(meta), decoded(tmp_path / "found")) == (TWO_SLOTS, {0: {7}})


def test_annotations_that_name_a_conforming_dataset_still_open(tmp_path):
    write_sigmf(tmp_path / "a", bursts())
    document = metadata(header={"core:dataset": "a.sigmf-data"})
    (tmp_path / "found.sigmf-meta").write_text(json.dumps(document))
    assert decoded(tmp_path / "found") == TWO_SLOTS


def test_annotations_in_another_folder_claim_no_data(tmp_path):
    (tmp_path / "out").mkdir()
    decoded(write_sigmf(tmp_path / "a", bursts()), "--annotate", tmp_path / "out" / "a")
    assert json.loads((tmp_path / "out" / "a.sigmf-meta").read_text())["global"][
        "core:metadata_only"
    ]


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data"])
def test_generate_overwrites_only_with_force(tmp_path, name):
    (tmp_path / name).write_text("precious")
    assert_refused(run("generate", tmp_path / "a.sigmf-meta", "--ids", 5), name, "--force")
    assert_refused(run("generate", tmp_path / "a.sigmf-meta", "--ids", -5, "--force"), "-5")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    run("generate", tmp_path / "a.sigmf-meta", "--ids", 5, "--force")
    assert decoded(tmp_path / "a") == {0: {5}}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (f"--ids {2**28}", "268435455"),
        ("--ids 1 --slots 0", "--slots"),
        (f"--ids 1 --slots {10**15}", "are free"),
        ("--ids 1 --interval 1e-4", "--interval"),
        ("--ids 1 --interval 1 --sync grid", "--interval is for bursts"),
        ("--ids 1 --rate 0", "--rate"),
        ("--ids 1 --lo-offset 1M", "--lo-offset"),
    ],
)
def test_generate_refuses_at_once(tmp_path, options, cause):
    assert_refused(run("generate", tmp_path / "a", *options.split()), cause)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.bin", "", "a.bin: unknown sample type"),
        ("b.bin", "", "b.bin: No such file"),
        ("a.bin", "--format rf32", "real-valued"),
        ("a.bin", "--format cf32 --input-rate 2", "--input-rate"),
        ("a.bin", "--format cf32 --max-cfo 1M", "--max-cfo"),
        ("a.bin", "--format cf32 --false-alarm 2", "--false-alarm"),
        ("a.bin", "--format cf32 --channel 1", "channel"),
    ],
)
def test_decode_refuses_in_one_line(tmp_path, name, options, cause):
    (tmp_path / "a.bin").write_bytes(encode(bursts()))
    assert_refused(run("decode", tmp_path / name, *options.split()), cause)


@pytest.mark.skipif("RMACCESS_RECORDINGS" not in os.environ, reason="needs RMACCESS_RECORDINGS")
@pytest.mark.parametrize(("name", "rate"), [("lte_hackrf.cs8", 19.2e6), ("mode_s_rtlsdr.cu8", 2e6)])
def test_bursts_added_to_a_raw_capture_are_found(tmp_path, name, rate):
    capture = read_all(Path(os.environ["RMACCESS_RECORDINGS"]) / name)[0]
    burst = Transmitter(radio_rate=rate).send([5])
    burst *= np.sqrt(np.mean(np.abs(capture) ** 2) / np.mean(np.abs(burst) ** 2))
    for start in (10_000, 200_000):
        capture[start : start + len(burst)] += burst
    capture.tofile(tmp_path / "a.cfile")
    assert decoded(tmp_path / "a.cfile", "--input-rate", rate) == {0: {5}, 1: {5}}
