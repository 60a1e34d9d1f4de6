import signal
import subprocess
import sys

import pytest

from rmaccess import sim
from rmaccess.cli.options.sweeps import parse_numbers
from support.commands import assert_refused
from support.in_process import run as rmaccess
from support.sweeps import contents, counts

# The command sends itself the signal, so that no load on the machine lets it finish first.
KILLED_MIDWAY = """
import os, signal, sys
from rmaccess import cli
from rmaccess.sim._sweep import tasks as runner

def tasks(tallies, workers, all_tasks=runner._tasks):
    for task in all_tasks(tallies, workers):
        if sum(tally.slots for tally in tallies.values()) > 0:
            os.kill(os.getpid(), signal.Signals[sys.argv[1]])
        yield task

signal.signal(signal.SIGINT, signal.default_int_handler)
runner._tasks = tasks
cli.main(sys.argv[2:])
"""


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["4:12:4"], [4, 8, 12]),
        (["-1:1", "5, 7"], [-1, 0, 1, 5, 7]),
        (["0:0.3:0.1"], [0, 0.1, 0.2, 0.3]),
        (["10:0:-4"], [10, 6, 2]),
        (["3:3"], [3]),
    ],
)
def test_ranges(texts, numbers):
    assert parse_numbers("--snr", texts) == numbers


@pytest.mark.parametrize(
    "text", ["9:1", "1:9:0", "1:2:3:4", "a", "1:", "nan", "inf", "0:1:1e-9", "1e999999999", "1..4"]
)
def test_bad_ranges(text):
    with pytest.raises(ValueError, match=r"--snr .* is a bad range"):
        parse_numbers("--snr", [text])


def test_sweep_writes_what_the_function_returns_and_guards_it(tmp_path):
    process = rmaccess(
        *("sweep", tmp_path, "-m", 6, "--users", "0,2", "--snr", "-2:4:3", "--trials", "2e1"),
        *("--algorithm", "fast,iterative:list=2x2", "--algorithm", "shift-multiply"),
        *("--channel", "fixed", "--seed", 9, "--false-alarm", "off", "--id-mapping", "paper"),
        "--known-noise",
    )
    assert process.returncode == 0, process.stderr
    algorithms = ["fast", "iterative:list=2x2", "shift-multiply"]
    options = {"trials": 20, "seed": 9, "false_alarm": None, "id_mapping": "paper"}
    rows = sim.sweep(6, [0, 2], [-2, 1, 4], algorithms, "fixed", known_noise=True, **options)
    assert all(row.known_noise for row in sim.load_sweep(tmp_path))
    assert counts(sim.load_sweep(tmp_path)) == counts(rows)
    assert len(process.stdout.splitlines()) == len(rows) + 1
    assert f" {rows[-1].found:.4f} (" in process.stdout.splitlines()[-1]
    assert "360/360" in process.stderr

    before = contents(tmp_path)
    assert before["sweep.png"].startswith(b"\x89PNG")
    for arguments, cause in (
        (("--users", "9:1", "--force"), "bad range"),
        (("--users", "1.5", "--force"), "whole numbers"),
        (("--algorithm", "[red]magic", "--force"), "unknown algorithm '[red]magic'"),
        (("--trials", "many"), "--trials"),
        (("--trials", "21"), "trials was 20 and is now 21"),
    ):
        assert_refused(rmaccess("sweep", tmp_path, *arguments), cause)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT], ids=lambda ending: ending.name)
def test_a_killed_sweep_resumes_to_the_same_counts(tmp_path, ending):
    arguments = ["sweep", str(tmp_path), "--users", "14,18", "--algorithm", "iterative"]
    command = [sys.executable, "-c", KILLED_MIDWAY, ending.name, *arguments, "--threads", "1"]
    process = subprocess.run(command, capture_output=True, text=True)
    assert process.returncode == (130 if ending == signal.SIGINT else -ending), process.stderr
    assert "Traceback" not in process.stderr
    saved = sum(row.slots for row in sim.load_sweep(tmp_path))
    assert 0 < saved < 2000
    assert f"resuming after {saved} of 2000" in rmaccess(*arguments).stderr
    assert counts(sim.load_sweep(tmp_path)) == counts(sim.sweep(8, [14, 18], 20, "iterative"))
