"""Payloads in generate, decode, recordings, sweeps and the demo."""

import csv
import json
import re
from pathlib import Path

import pytest

from rmaccess import sim
from support.commands import assert_refused, rmaccess
from support.in_process import run

HOSTILE = '<b>\x1b[2J\n"é'
STORED_RECORDING = Path(__file__).with_name("packets-v1.sigmf-meta")
STORED_SWEEP = Path(__file__).with_name("sweep-v2.json")


@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_a_recording_carries_its_payloads_and_they_stay_text(tmp_path, sync):
    path, notes = tmp_path / "a.sigmf-meta", tmp_path / "b.sigmf-meta"
    flags = ["--ids", "5,7", "--payload", HOSTILE, "--payload", "", "--slots", 2, "--sync", sync]
    assert run("generate", path, *flags).returncode == 0
    header = json.loads(path.read_text())["global"]
    assert (header["rmaccess:payload_bytes"], header["rmaccess:packet_version"]) == (11, 1)

    table = run("decode", path, "--annotate", notes)
    assert "4 users with 4 payloads" in table.stderr
    assert table.stdout.count(r'"<b>\x1b[2J\x0a\x22é"') == table.stdout.count(' "" ') == 2
    assert len(table.stdout.splitlines()) == 5
    annotations = json.loads(notes.read_text())["annotations"]
    assert {each["rmaccess:user_id"]: each.get("core:comment") for each in annotations} == {
        5: r'\x3cb\x3e\x1b[2J\x0a"é',
        7: None,
    }
    assert {each["rmaccess:payload_hex"] for each in annotations} == {HOSTILE.encode().hex(), ""}


def test_json_has_the_bytes_or_null_and_a_newer_packet_is_refused(tmp_path):
    path = tmp_path / "a.sigmf-meta"
    run("generate", path, "--ids", 5, "--payload-hex", "00ff80", "--payload-symbols", 4)
    assert json.loads(run("decode", path, "--json").stdout)["payload_hex"] == "00ff80"
    mismatched = run("decode", path, "--json", "--payload-bytes", 4)
    assert json.loads(mismatched.stdout)["payload_hex"] is None
    assert "no payload passed its check" in mismatched.stderr
    plain = run("decode", path, "--json", "--payload-bytes", 0)
    assert "payload_hex" not in json.loads(plain.stdout)
    path.write_text(path.read_text().replace('packet_version": 1', 'packet_version": 2'))
    assert_refused(run("decode", path), "packet version 2")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (
            ["--payload", "too long", "--payload-bytes", 4],
            "8 bytes does not fit: --payload-bytes is 4",
        ),
        (["--payload", 65 * "x"], "the limit is 64"),
        (["--payload-hex", "abc"], "pairs of hex digits"),
        (["--payload", "a", "--payload-hex", "00"], "not both"),
        (["--payload", "a", "--payload", "b"], "2 payloads for 3 IDs"),
        (["--payload", "a", "-m", 5], "m of at least 6"),
    ],
)
def test_a_payload_that_cannot_be_sent_is_refused(tmp_path, flags, cause):
    assert_refused(run("generate", tmp_path / "a", "--ids", "1,2,3", *flags), cause)
    assert not list(tmp_path.iterdir())


def test_a_sweep_gives_the_share_delivered(tmp_path):
    flags = ["--users", "0,8", "--snr", 3, "--trials", 40, "--payload-bytes", 12, "--threads", 1]
    assert "delivered" in run("sweep", tmp_path, *flags, "--payload-symbols", 2).stdout
    empty, row = sim.load_sweep(tmp_path)
    assert (row.payload_bytes, row.payload_symbols, row.wrong_payloads) == (12, 2, 0)
    assert 0.2 < row.delivered_low < row.delivered < row.found - 0.05
    lines = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [line["delivered"] for line in lines] == ["", f"{row.delivered:.10g}"]
    assert empty.found_count == 0
    assert_refused(run("sweep", tmp_path, *flags), "payload_symbols was 2 and is now 4")


def test_a_stored_recording_with_payloads_opens():
    lines = run("decode", STORED_RECORDING, "--json").stdout.splitlines()
    heard = {user["user_id"]: user["payload_hex"] for user in map(json.loads, lines)}
    assert heard == {5: b"on".hex(), 31: ""}


def test_a_stored_sweep_with_payloads_opens():
    (row,) = sim.load_sweep(STORED_SWEEP)
    assert (row.payload_bytes, row.payload_symbols, row.users, row.slots) == (12, 4, 8, 25)
    assert (row.found, row.delivered) == (0.95, 0.885)


def test_the_demo_shows_twenty_readings():
    output = rmaccess("demo", "--payload", "--slots", 10).stdout
    assert len(re.findall(r"(\d\d\.\d C, \d\d %) +\1", output)) >= 19
    assert int(re.search(r"delivered (\d+) of 200 readings .* 0 wrong", output)[1]) >= 190
