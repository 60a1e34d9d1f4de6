import json
from pathlib import Path

import numpy as np
import pytest

from rmaccess import air
from rmaccess.recordings import SigmfWriter, open_recording
from support.air import noise
from support.antennas import jammed
from support.commands import assert_refused
from support.in_process import json_lines, run

STORED = Path(__file__).with_name("two-antennas.sigmf-meta")


@pytest.fixture(scope="module")
def samples():
    """Eight bursts that neither antenna could hear alone."""
    rng = np.random.default_rng(1)
    sent = np.concatenate([air.Transmitter().send([100 + i]) for i in range(8)])
    jammer = jammed(rng, np.zeros((1, len(sent))))
    return np.outer([1, 1j], sent) + jammer + noise(rng, (2, len(sent)), 20)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def found(*arguments):
    return [user["user_id"] for user in json_lines(run("decode", *arguments, "--json"))]


def test_the_stored_recording_opens_and_is_written_alike():
    rows = [[1, 2, 3], [1j, 2j, 3j]]
    with open_recording(STORED) as recording:
        assert (recording.antennas, recording.length) == (2, 3)
        assert recording.settings == {"m": 6, "antennas": 2}
        (chunk,) = recording
    assert (chunk.samples.tolist(), chunk.time) == (rows, (7, 0.5))
    with SigmfWriter("new", 1e6, settings=recording.settings) as writer:
        writer.write(rows, time=chunk.time)
        with pytest.raises(ValueError, match=r"shape \(2, n\)"):
            writer.write(rows[0])
    assert np.fromfile("new.sigmf-data", "<c8").tolist() == [1, 1j, 2, 2j, 3, 3j]
    assert json.loads(Path("new.sigmf-meta").read_text())["global"]["core:num_channels"] == 2


def test_our_recording_is_combined_unasked_and_can_be_annotated(samples):
    with SigmfWriter("both", 1e6, antennas=2) as writer:
        writer.write(samples)
    users = json_lines(run("decode", "both", "--json", "--annotate", "both", "--force"))
    assert [user["user_id"] for user in users] == found("both") == list(range(100, 108))
    assert (users[0]["antennas"], np.shape(users[0]["taps"])) == (
        2,
        (2, len(users[0]["delays"]), 2),
    )
    notes = json.loads(Path("both.sigmf-meta").read_text())["annotations"]
    assert [note["core:sample_start"] for note in notes] == list(range(0, 8 * 2400, 2400))
    assert run("decode", "both").stdout.splitlines()[1].split("@")[0].count("/") == 2
    assert found("both", "--channel", 1) == []


def test_anothers_channels_are_combined_when_asked(samples):
    header = {"core:datatype": "ci16_le", "core:num_channels": 2, "core:sample_rate": 1e6}
    Path("two.sigmf-meta").write_text(json.dumps({"global": header}))
    np.round(800 * samples.T.copy().view(float)).astype("<i2").tofile("two.sigmf-data")
    np.save("two.npy", samples)
    assert found("two", "--antennas", 2) == found("two.npy", "--antennas", 2) == [*range(100, 108)]
    assert_refused(run("decode", "two"), "it has 2 channels", "--antennas 2")
    assert_refused(run("decode", "two", "--antennas", 4), "it has 2 channels", "--antennas 2")
    assert_refused(run("decode", "two", "--antennas", 2, "--channel", 0), "leave out one")


def test_one_file_for_each_antenna(samples):
    samples[0].astype(np.complex64).tofile("a.cf32")
    samples[1, :-2400].tofile("b.cf64")
    assert found("a.cf32", "b.cf64") == list(range(100, 107))
    assert "b.cf64 ends first" in run("decode", "a.cf32", "b.cf64", "--antennas", 2).stderr
    assert_refused(run("decode", "a.cf32", "--antennas", 2), "it has 1 channel")
    assert_refused(run("decode", "a.cf32", "b.cf64", "--antennas", 3), "--antennas must be 2")
    assert_refused(run("decode", *9 * ["a.cf32"]), "from 1 to 8, not 9")
    assert_refused(run("decode", "a.cf32", "c.cf32"), "c.cf32")


@pytest.mark.parametrize("losses", [(100, 100), (0, 3000), (3000, 0), (7, 2500)])
def test_files_are_aligned_across_their_own_overflows(samples, losses):
    for name, row, lost in zip("ab", samples, losses, strict=True):
        with SigmfWriter(name, 1e6) as writer:
            writer.write(row[:2400], time=5)
            writer.write(row[2400 + lost :], time=5 + (2400 + lost) / 1e6)
    assert {100, *range(103, 108)} <= set(found("a", "b")) <= set(range(100, 108))


def test_files_of_different_radios_are_refused(samples):
    for name, rate in (("a", 1e6), ("b", 2e6)):
        with SigmfWriter(name, rate) as writer:
            writer.write(samples[0])
    assert_refused(run("decode", "a", "b"), "2 MS/s", "not antennas of one radio")
