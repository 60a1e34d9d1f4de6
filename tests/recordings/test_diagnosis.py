"""When ``decode`` finds nobody it says why, and its advice works."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path
from signal import SIGINT

import numpy as np
import pytest

from rmaccess.air.settings import SyncSettings
from rmaccess.recordings import open_recording
from rmaccess.recordings.internal import Diagnosis
from support.in_process import json_lines, run
from support.recordings import encode, on_air, wav_bytes, write_sigmf

GRID = {"sync": "grid", "pause": 0}
LAST_RESORT = "looked with -m"


def swapped(samples):
    return 1j * samples.conj()


def off_by_one(samples):
    return np.roll(samples.view(np.float64), 1).view(np.complex128)


def moved(cycles_per_sample):
    return lambda samples: samples * np.exp(
        2j * np.pi * cycles_per_sample * np.arange(len(samples))
    )


def noise(count, seed=0):
    return 0.02 * np.random.default_rng(seed).standard_normal((count, 2)) @ [1, 1j]


def decode(path, *options):
    """The IDs, and the last line of stderr."""
    process = run("decode", path, "--json", "--effort", "fast", "--false-alarm", 1e-6, *options)
    return [user["user_id"] for user in json_lines(process)], process.stderr.splitlines()[-1]


def assert_cured(path, ids, options, cause, cure):
    _, said = decode(path, *options.split())
    assert cause in said
    assert said.partition("; add ")[2] == cure
    found, said = decode(path, *options.split(), *cure.split())
    assert found == ids
    assert said.endswith("s of samples")


# What was sent, what befell it, how decode is called, and what it must say.
FAULTS = [
    ({}, swapped, "", "I and Q are swapped", "--swap-iq"),
    ({}, np.conj, "", "I and Q are swapped", "--swap-iq"),
    ({"snr_db": 0}, swapped, "", "I and Q are swapped", "--swap-iq"),
    ({}, moved(0.06), "", "60 kHz above the centre", "--lo-offset -60k"),
    ({}, moved(-0.31), "", "310 kHz below the centre", "--lo-offset 250k --max-cfo 250k"),
    ({}, None, "--lo-offset 200k", "at the centre", "--lo-offset 0"),
    ({"m": 5}, None, "", "another m", "-m 5"),
    ({"m": 11}, None, "", "another m", "-m 11"),
    ({"m": 9}, swapped, "", "swapped, and the signal has another m", "--swap-iq -m 9"),
    ({"cell_id": 3}, None, "", "cell ID", "--cell-id 3"),
    ({"radio_rate": 2.048e6}, None, "", "sample rate is 2.048 MS/s", "--input-rate 2.048M"),
    ({"radio_rate": 2e7}, moved(0.3617), "--input-rate 20M", "7.234 MHz", "--lo-offset -7.234M"),
    (
        {"radio_rate": 8e6, "lo_offset": 1.5e6},
        None,
        "",
        "below",
        "--input-rate 8M --lo-offset 1.5M",
    ),
    (
        {"radio_rate": 2.4e6, "lo_offset": 5e5},
        swapped,
        "--input-rate 2.4M",
        "swapped",
        "--swap-iq --lo-offset 500k",
    ),
    ({"rate": 2e3}, moved(0.26), "--rate 2k --max-cfo 80", "520 Hz", "--lo-offset -500"),
    (GRID, None, "", "on a grid", "--sync grid"),
    ({"pause": 1100}, None, "--sync grid", "sync words", "--sync burst"),
    (GRID, swapped, "--sync grid", "swapped", "--swap-iq"),
    (GRID | {"m": 6}, None, "--sync grid", "another m", "-m 6"),
    (GRID, lambda x: np.pad(x, (333, 0)), "--sync grid", "window", "--timing-offset 333"),
]


@pytest.mark.parametrize(
    ("sent", "fault", "options", "cause", "cure"), FAULTS, ids=[fault[-1] for fault in FAULTS]
)
def test_the_cause_is_named_and_its_cure_works(tmp_path, sent, fault, options, cause, cure):
    samples, ids = on_air(**sent)
    (tmp_path / "a.cf32").write_bytes(encode(fault(samples) if fault else samples))
    assert_cured(tmp_path / "a.cf32", ids, options, cause, cure)


@pytest.mark.parametrize("sent", [{}, GRID], ids=["burst", "grid"])
@pytest.mark.parametrize(("datatype", "width"), [("cf32_le", 4), ("ci16_le", 2), ("cu8", 1)])
def test_a_stream_that_is_off_by_one_value(tmp_path, datatype, width, sent):
    samples, ids = on_air(20, **sent)
    (tmp_path / "a").write_bytes(bytes(width) + encode(samples, datatype))
    options = f"--format {datatype} --sync {sent.get('sync', 'burst')}"
    assert_cured(tmp_path / "a", ids, options, "off by one value", f"--skip-bytes {width}")


def test_a_wav_file_that_is_off_by_one_value(tmp_path):
    samples, ids = on_air(20)
    (tmp_path / "a.wav").write_bytes(wav_bytes(encode(off_by_one(samples), "ci16_le")))
    assert_cured(tmp_path / "a.wav", ids, "", "off by one value", "--skip-bytes 2")


@pytest.mark.parametrize(
    ("datatype", "taken_for"),
    [("ci16_le", "cf32"), ("cf32_le", "ci16"), ("ci8", "cu8"), ("cu8", "ci8"), ("cf64_le", "cf32")],
)
def test_a_wrong_sample_type(tmp_path, datatype, taken_for):
    samples, ids = on_air()
    (path := tmp_path / f"a.{taken_for}").write_bytes(encode(samples, datatype))
    name = datatype.removesuffix("_le")
    assert_cured(path, ids, "", f"of type {name}", f"--format {name}")


def test_a_file_that_states_its_rate_has_the_waveforms_questioned(tmp_path):
    samples, ids = on_air(rate=250e3, radio_rate=1e6)
    assert_cured(write_sigmf(tmp_path / "a", samples), ids, "", "waveform's rate", "--rate 250k")


def test_a_needless_swap(tmp_path):
    _, said = decode(write_sigmf(tmp_path / "a", on_air()[0]), "--swap-iq")
    assert said.endswith("leave out --swap-iq")


@pytest.mark.parametrize("start", [500_000, 16 * 32768 - 900, 997_000])
def test_one_burst_in_a_long_recording(tmp_path, start):
    burst, ids = on_air(1, pause=0, snr_db=60)
    samples = noise(1_000_000)
    samples[start : start + len(burst)] += swapped(burst) / 3
    assert_cured(write_sigmf(tmp_path / "a", samples), ids, "", "swapped", "--swap-iq")


def test_memory_does_not_depend_on_the_length(tmp_path):
    rising = np.linspace(1, 2, 6 << 20, dtype=np.complex64)
    with open_recording(write_sigmf(tmp_path / "a", rising.tobytes())) as recording:
        tracemalloc.start()
        Diagnosis(recording, SyncSettings())
        assert sum(len(chunk.samples) for chunk in recording) == len(rising)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < rising.nbytes / 4


@pytest.mark.parametrize("interrupted", [False, True])
def test_standard_input_to_its_end_or_until_ctrl_c(interrupted):
    command = [sys.executable, "-m", "rmaccess", "decode", "-", "--format", "cf32"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        # More than a pipe holds, so the bursts have been read when this returns.
        process.stdin.write(encode(swapped(on_air(60)[0])))
        process.stdin.flush()
        process.send_signal(SIGINT) if interrupted else process.stdin.close()
        assert process.stderr.read().endswith(b"add --swap-iq\n")
    assert process.returncode == (130 if interrupted else 0)


@pytest.mark.parametrize("snr_db", [-6, 0, 6, 12])
def test_a_sound_recording_gets_no_advice(tmp_path, snr_db):
    for seed in range(5):
        (tmp_path / "a.cs8").write_bytes(encode(on_air(3, snr_db=snr_db, seed=seed)[0] / 4, "ci8"))
        assert "add" not in decode(tmp_path / "a.cs8")[1]


@pytest.mark.parametrize("sync", ["burst", "grid"])
@pytest.mark.parametrize("kind", ["noise", "pulses"])
def test_no_cause_is_named_without_our_signal(tmp_path, kind, sync):
    samples = noise(20_000)
    if kind == "pulses":  # with the rhythm of a grid
        samples *= 1 + 9 * (np.arange(len(samples)) % 800 < 640)
    (tmp_path / "a.cf32").write_bytes(encode(samples))
    assert decode(tmp_path / "a.cf32", "--sync", sync)[1].startswith(LAST_RESORT)


def test_a_rate_too_low_for_some_of_the_slots_that_are_tried(tmp_path):
    (tmp_path / "a.cf32").write_bytes(encode(noise(8000)))
    assert decode(tmp_path / "a.cf32", "--rate", 1000)[1].startswith(LAST_RESORT)


def test_a_blank_recording_and_a_short_one(tmp_path):
    assert "all the same" in decode(write_sigmf(tmp_path / "a", np.full(9000, 0.5)))[1]
    assert "shorter than one slot" in decode(write_sigmf(tmp_path / "a", noise(900)))[1]


@pytest.mark.skipif("RMACCESS_RECORDINGS" not in os.environ, reason="needs RMACCESS_RECORDINGS")
@pytest.mark.parametrize(
    "arguments",
    [
        "lte_hackrf.cs8 --input-rate 19.2M",
        "mode_s_rtlsdr.cu8 --input-rate 2M",
        "enocean_strong_dc.cf32",
        "dmr_call_48k",
    ],
)
def test_other_peoples_recordings_hold_no_user_and_get_no_cause(arguments):
    name, *options = arguments.split()
    process = run("decode", Path(os.environ["RMACCESS_RECORDINGS"]) / name, *options)
    assert (process.returncode, process.stdout) == (0, "")
    assert process.stderr.splitlines()[-1].startswith(LAST_RESORT)
