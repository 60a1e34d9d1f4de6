"""A radio that falls silent, and a driver that hangs."""

import signal
import time

import pytest

from rmaccess.air import Transmitter
from support.flowgraphs import PATIENCE_S
from support.in_process import ids_by_slot, json_lines, run
from support.radios import timed

USRP = ("--radio", "usrp", "--freq", "915M", "--args")
SILENCE = "no samples have arrived for 1.5 s"


@pytest.mark.parametrize(
    "command",
    [("rx", "--radio", "hackrf", "--freq", "915M"), ("calibrate", *USRP, timed(silent=0))],
    ids=["hackrf", "usrp"],
)
def test_a_radio_that_delivers_nothing_is_reported_and_the_duration_ends(desk, command):
    process = desk.run(*command, "--duration", 0.5, fault="silent")
    assert process.returncode == 2
    assert process.stderr.count(SILENCE) == 1
    assert "delivered no samples" in process.stderr.splitlines()[-1]


def test_what_came_before_a_silence_is_kept(desk, tmp_path):
    desk.play_bursts([(0.002, Transmitter().send([7]))])
    options = ("--duration", 1, "--json", "--record", tmp_path / "rx")
    process = desk.run("rx", *USRP, timed(silent=10_000), *options)
    assert SILENCE in process.stderr
    for each in (process, run("decode", tmp_path / "rx", "--json")):
        assert ids_by_slot(json_lines(each)) == {0: {7}}


@pytest.mark.slow
def test_the_duration_ends_though_the_driver_hangs(desk):
    process = desk.run("rx", *USRP, timed(hang=10_000), "--duration", 1)
    assert process.returncode == 2
    assert "driver does not stop" in process.stderr


def signal_twice(process, first, second):
    process.send_signal(first)
    time.sleep(0.2)  # two signals of a kind that wait together count as one
    assert process.poll() is None
    process.send_signal(second)
    return process.wait(PATIENCE_S)


@pytest.mark.parametrize(
    "second", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)]
)
def test_a_second_signal_ends_rx_and_leaves_a_readable_recording(desk, tmp_path, second):
    desk.play_bursts([(0.002, Transmitter().send([7]))])
    with desk.started("rx", *USRP, timed(hang=10_000), "--record", tmp_path / "rx") as process:
        assert any(SILENCE in line for line in process.stderr)
        assert signal_twice(process, signal.SIGINT, second) == 130
    assert ids_by_slot(json_lines(run("decode", tmp_path / "rx", "--json"))) == {0: {7}}


@pytest.mark.parametrize("place", ["open", "clock"])
def test_a_second_signal_ends_a_command_whose_driver_holds_python_itself(desk, place):
    with desk.started("tx", *USRP, timed(freeze=place)) as process:
        while "frozen" not in desk.settings():
            assert process.poll() is None
            time.sleep(0.02)
        assert signal_twice(process, signal.SIGINT, signal.SIGTERM) in (130, -signal.SIGKILL)
