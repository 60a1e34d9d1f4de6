"""Every example that opens a radio, on the real UHD and SoapyHackRF."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from rmaccess.air import Transmitter
from support.grc import EXAMPLES, compile_flowgraphs
from support.radios import timed

RUNNER = Path(__file__).with_name("run_example.py")


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """As shipped, but for a USRP's address: without one, UHD would search for a radio."""
    folder = tmp_path_factory.mktemp("grc")
    for path in [*EXAMPLES.glob("usrp_*.grc"), *EXAMPLES.glob("hackrf_*.grc")]:
        flowgraph = yaml.safe_load(path.read_text())
        for block in flowgraph["blocks"]:
            if block["id"].startswith("uhd_"):
                block["parameters"]["dev_addr"] = '"THE_ADDRESS"'
            if block["id"] == "rmaccess_access_point":
                del block["parameters"]["keep_up"]  # it must notice the radio by itself
        (folder / path.name).write_text(yaml.safe_dump(flowgraph))
    compile_flowgraphs(sorted(folder.glob("*.grc")), folder)
    return folder


@pytest.fixture
def play(programs, desk):
    def play(*scene):
        process = desk.run(programs, *scene, program=[RUNNER])
        assert process.returncode == 0, process.stderr
        return json.loads(process.stdout.splitlines()[-1])

    return play


def test_the_hackrf_examples_hear_each_other_100_khz_apart(play, desk):
    play("hackrf_tx")
    assert desk.settings().items() >= {"rate": 8e6, "frequency": 916.5e6}.items()
    assert not desk.settings().get("AMP")
    sent = desk.stream()[:131_072]
    assert abs(sent).max() > 0.4
    desk.play_stream(0.3 * sent, cfo_hz=-100e3)
    assert play("receive", "hackrf_rx", 1) == {"slots": [[1, 2, 3, 4]], "shown": list("1234")}
    assert desk.settings()["bandwidth"] == 6e6


def test_the_hackrf_udp_examples_carry_datagrams_whole_or_not_at_all(play, desk):
    sent = [datagram.hex() for datagram in (b"hello\n", bytes(65), bytes(range(64)), b"\0")]
    play("hackrf_udp_tx", *sent)
    # They span several of the driver's buffers, and a receiver that is slow to start can lose one.
    once = np.pad(np.trim_zeros(desk.stream()), 10_000)
    desk.play_stream(0.3 * np.tile(once, 20), cfo_hz=60e3)
    assert play("hackrf_udp_rx", 3) == sorted([sent[0], *sent[2:]])


def test_the_usrp_examples_hear_each_other(play, desk):
    play("usrp_tx", timed())
    assert desk.settings().items() >= {"tx_RF": 915e6, "tx_antenna": "TX/RX"}.items()
    slots = play("receive", "usrp_rx", len(desk.bursts()), timed(delay=150))["slots"]
    assert slots[0] == [1, 2, 3]
    assert sum(1000 in user_ids for user_ids in slots) == 1
    assert desk.settings()["rx_antenna"] == "RX2"


def test_the_b210_example_hears_on_both_channels(play, desk):
    desk.play_bursts([(0.05, Transmitter().send([1, 2, 3]))])
    seen = play("receive", "usrp_b210_rx", 1, timed(channels=2))
    assert seen == {"slots": [[1, 2, 3]], "shown": list("123")}
    assert desk.settings().items() >= {"rx_antenna1": "RX2", "rx_RF1": 915e6}.items()


@pytest.mark.parametrize("delays", [(0, 150), pytest.param((150, 60), marks=pytest.mark.slow)])
def test_the_usrp_examples_make_a_cell_whatever_the_radios_delays(play, delays):
    hub = timed(serial="hub", delay=delays[0], start=1000)
    seen = play("cell", hub, timed(serial="spoke", delay=delays[1], start=7.012345))
    assert seen["outcome"].items() >= {"user_id": 1, "admitted": True}.items()
    assert seen["keeps_up"]
    assert seen["users"] == [[1, pytest.approx(4, abs=0.6)]]
    assert seen["measured"] == pytest.approx(delays, abs=0.1)
