import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.rmaccess.radio.soapy import hackrf_gains

from rmaccess.air import Transmitter
from support.commands import assert_refused, rmaccess
from support.in_process import ids_by_slot, json_lines, run

HACKRF = ("--radio", "hackrf", "--freq", "2.45G")


def bursts(count, *, lo_offset=1.5e6):
    burst = Transmitter(radio_rate=8e6, lo_offset=lo_offset).send([5, 31])
    return np.tile(np.pad(burst, (20_000, 40_800)), count)  # 80,000 samples each


def start(hackrf, *arguments):
    command = [sys.executable, "-m", "rmaccess", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=hackrf.environment, text=True, **pipes)


def test_tx_then_rx_100_khz_apart(hackrf, tmp_path):
    options = ("--ids", "5, 0x1f", "--slots", 4, "--interval", 0.02, "--gain", 20)
    sent = rmaccess("tx", *HACKRF, *options, "--args", "serial=a1", env=hackrf.environment)
    assert sent.returncode == 0, sent.stderr
    expected = {"serial": "a1", "rate": 8e6, "frequency": 2451.5e6, "VGA": 20, "AMP": 0}
    assert hackrf.settings().items() >= expected.items()

    hackrf.cross_the_desk(cfo_hz=100e3)
    options = ("--max-cfo", "120k", "--duration", 0.1, "--json", "--record", tmp_path / "rx")
    heard = rmaccess("rx", *HACKRF, *options, env=hackrf.environment)
    users = json_lines(heard)
    assert ids_by_slot(users) == {slot: {5, 31} for slot in range(4)}
    assert [user["cfo_hz"] for user in users] == pytest.approx(8 * [100e3], abs=100)
    assert "8 users in 4 bursts, 0.1 s" in heard.stderr
    assert hackrf.settings().items() >= {"LNA": 16, "VGA": 16, "AMP": 0}.items()

    replayed = json_lines(run("decode", tmp_path / "rx", "--json"))
    assert [(u["sample"], u["user_id"]) for u in replayed] == [
        (u["sample"], u["user_id"]) for u in users
    ]
    assert (tmp_path / "rx.sigmf-data").stat().st_size == 8 * 800_000


def test_an_overflow_breaks_one_burst_and_is_recorded(hackrf, tmp_path):
    hackrf.play(bursts(3))
    environment = hackrf.environment | {"RMACCESS_TEST_OVERFLOW": "115000 5000"}
    options = ("--duration", 0.04, "--json", "--record", tmp_path / "rx")
    heard = rmaccess("rx", *HACKRF, *options, env=environment)
    for process in (heard, run("decode", tmp_path / "rx", "--json")):
        assert ids_by_slot(json_lines(process)) == {0: {5, 31}, 2: {5, 31}}
        assert "1 broken by lost samples" in process.stderr
    assert "1 overflow" in heard.stderr


def test_any_soapy_radio_by_its_arguments(hackrf):
    hackrf.play(bursts(1, lo_offset=-1e6))
    radio = ("--radio", "soapy", "--args", "driver=other", "--freq", "915e6", "--radio-rate", "8M")
    options = ("--lo-offset", "-1M", "--gain", "lna=24,VGA=10", "--antenna", "TX/RX", "--ppm", -10)
    heard = rmaccess("rx", *radio, *options, "--duration", 0.02, "--json", env=hackrf.environment)
    assert ids_by_slot(json_lines(heard)) == {0: {5, 31}}
    assert hackrf.settings()["frequency"] == pytest.approx(914e6 + 9140, abs=1)
    assert hackrf.settings().items() >= {"LNA": 24, "VGA": 10, "antenna": "TX/RX"}.items()


def test_a_soapy_radio_gets_half_its_gain_and_an_lo_offset_that_fits(hackrf):
    radio = ("--radio", "soapy", "--args", "driver=other", "--freq", "915M", "--radio-rate", "2M")
    heard = rmaccess("rx", *radio, "--duration", 0.001, env=hackrf.environment)
    assert heard.returncode == 0, heard.stderr
    settings = hackrf.settings()
    assert settings["frequency"] == 915.5e6
    assert settings["LNA"] + settings["VGA"] + settings["AMP"] == (40 + 62 + 14) / 2


def test_a_hackrf_opened_as_any_soapy_radio_keeps_its_amplifier_off(hackrf):
    radio = ("--radio", "soapy", "--args", "driver=hackrf", "--freq", "915M", "--radio-rate", "8M")
    rmaccess("rx", *radio, "--gain", 60, "--duration", 0.001, env=hackrf.environment)
    assert hackrf.settings().items() >= {"LNA": 32, "VGA": 28, "AMP": 0}.items()


def test_calibrate_gives_the_ppm_that_cancels_the_offset(hackrf):
    # A receiver whose oscillator is 50 ppm fast tunes high, and so sees the signal low.
    hackrf.play(bursts(3))
    hackrf.cross_the_desk(cfo_hz=-50e-6 * 2451.5e6)
    process = rmaccess("calibrate", *HACKRF, "--bursts", 3, "--json", env=hackrf.environment)
    (result,) = json_lines(process)
    assert result["ppm"] == pytest.approx(50, abs=0.05)
    assert result["timing_offset"] is None
    assert result.keys() >= {"bursts", "timing_spread", "cfo_hz", "cfo_spread_hz"}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_ends_rx_with_a_summary_and_a_whole_recording(hackrf, tmp_path, stop):
    hackrf.play(bursts(1))
    with start(hackrf, "rx", *HACKRF, "--json", "--record", tmp_path / "rx") as process:
        found = {json.loads(process.stdout.readline())["user_id"] for _ in range(2)}
        process.send_signal(stop)
        stderr = process.communicate()[1]
    assert (process.returncode, found) == (0, {5, 31})
    assert "2 users in 1 burst" in stderr
    assert "add --max-cfo 103k" in stderr
    assert ids_by_slot(json_lines(run("decode", tmp_path / "rx", "--json"))) == {0: {5, 31}}


def test_ctrl_c_ends_tx_with_a_summary(hackrf):
    with start(hackrf, "tx", *HACKRF) as process:
        assert "Ctrl-C ends" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        stderr = process.communicate()[1]
    assert process.returncode == 0
    assert stderr.startswith("sent ")


def test_rx_ends_when_its_reader_has_gone(hackrf):
    hackrf.play(bursts(1))
    with start(hackrf, "rx", *HACKRF) as process:
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()


def test_no_radio(hackrf):
    process = rmaccess("rx", *HACKRF, env=hackrf.environment | {"RMACCESS_TEST_AIR": ""})
    assert_refused(process, "cannot open the radio", "soapysdr-module-hackrf")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--radio-rate", "1M"), "a HackRF cannot run at 1 MS/s"),
        (("--radio", "soapy", "--args", "driver=other"), "--radio-rate can be 2000000 to 20000000"),
        (("--freq", "915"), "cannot tune to 915 Hz"),
        (("--gain", "48"), "from 0 to 47 dB"),
        (("--clock-source", "external"), "no --clock-source"),
    ],
)
def test_nothing_is_sent_if_the_radio_cannot_do_as_asked(hackrf, options, cause):
    process = rmaccess("tx", *HACKRF, "--slots", 1, *options, env=hackrf.environment)
    assert_refused(process, cause)
    assert not hackrf.path.exists()


def test_an_overall_gain_is_split_in_the_radios_steps_with_the_amplifier_off():
    for total in range(103):
        gains = hackrf_gains({"": total}, transmit=False)
        assert gains["LNA"] in range(0, 41, 8)
        assert gains["VGA"] in range(0, 63, 2)
        assert gains["AMP"] == 0
        assert sum(gains.values()) in (total - 1, total)
