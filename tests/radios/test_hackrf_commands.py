"""The commands on GNU Radio's Soapy blocks and the real SoapyHackRF, over a stand-in libhackrf."""

import json
import signal

import numpy as np
import pytest
from gnuradio.rmaccess.radio.hackrf import stage_gains

from rmaccess.air import Transmitter
from support.in_process import ids_by_slot, json_lines, run

HACKRF = ("--radio", "hackrf", "--freq", "2.45G")


def bursts(count, *, lo_offset=1.5e6, rate=8e6):
    burst = Transmitter(radio_rate=rate, lo_offset=lo_offset).send([5, 31])
    return 0.3 * np.tile(np.pad(burst, (20_000, 20_000)), count)


def test_tx_then_rx_100_khz_apart(desk, tmp_path):
    options = ("--ids", "5, 0x1f", "--slots", 4, "--interval", 0.012, "--gain", 20)
    sent = desk.run("tx", *HACKRF, *options, "--args", f"serial={0xA1:032x}")
    assert sent.returncode == 0, sent.stderr
    expected = {"rate": 8e6, "frequency": 2451.5e6, "TXVGA": 20, "AMP": 0}
    assert desk.settings().items() >= expected.items()

    desk.play_stream(0.2 * np.trim_zeros(desk.stream()), cfo_hz=100e3)
    options = ("--max-cfo", "120k", "--duration", 0.06, "--json", "--record", tmp_path / "rx")
    heard = desk.run("rx", *HACKRF, *options)
    users = json_lines(heard)
    assert ids_by_slot(users) == {slot: {5, 31} for slot in range(4)}
    assert [user["cfo_hz"] for user in users] == pytest.approx(8 * [100e3], abs=100)
    assert "8 users in 4 bursts, 0.06 s" in heard.stderr
    assert "clips" not in heard.stderr
    assert desk.settings().items() >= {"LNA": 16, "VGA": 16, "AMP": 0}.items()

    replayed = json_lines(run("decode", tmp_path / "rx", "--json"))
    assert [(u["sample"], u["user_id"]) for u in replayed] == [
        (u["sample"], u["user_id"]) for u in users
    ]
    assert (tmp_path / "rx.sigmf-data").stat().st_size == 8 * 480_000


def test_tx_then_rx_with_a_payload(desk):
    sent = desk.run("tx", *HACKRF, "--ids", 5, "--slots", 1, "--payload", "21.5\tC")
    assert "receive with --payload-bytes 6" in sent.stderr
    desk.play_stream(0.2 * np.trim_zeros(desk.stream()))
    heard = desk.run("rx", *HACKRF, "--payload-bytes", 6, "--duration", 0.02)
    assert r'"21.5\x09C"' in heard.stdout
    assert "1 user with 1 payload" in heard.stderr


def test_the_gains_that_are_printed_are_the_radios_and_too_much_is_reported(desk):
    desk.play_stream(bursts(1))
    process = desk.run("rx", *HACKRF, "--gain", "lna=20,VGA=24,AMP=14", "--duration", 0.01)
    assert desk.settings().items() >= {"LNA": 16, "VGA": 24, "AMP": 14}.items()
    assert "LNA goes in steps of 8 dB: using 16" in process.stderr
    assert "gain LNA 16 dB + VGA 24 dB + AMP 14 dB" in process.stderr
    assert "the radio clips" in process.stderr


def test_the_transmitters_amplifier_is_on_from_the_first_burst(desk):
    desk.run("tx", *HACKRF, "--gain", "VGA=2,AMP=14", "--slots", 1)
    expected = Transmitter(radio_rate=8e6, lo_offset=1.5e6).send([1])
    assert np.linalg.norm(desk.stream()) == pytest.approx(np.linalg.norm(expected), rel=0.05)


def test_the_filter_is_opened_for_a_signal_near_the_bands_edge(desk):
    desk.play_stream(bursts(1, lo_offset=-2.1e6, rate=5e6))
    options = ("--radio-rate", "5M", "--lo-offset", "-2.1M", "--ppm", -10, "--duration", 0.02)
    users = json_lines(desk.run("rx", *HACKRF, *options, "--json"))
    assert [np.hypot(*user["taps"][0]) for user in users] == pytest.approx([0.3, 0.3], rel=0.1)
    assert desk.settings()["frequency"] == pytest.approx(2447.9e6 + 24_479, abs=2)


def test_a_hackrf_opened_as_any_soapy_radio_keeps_its_amplifier_off(desk):
    radio = ("--radio", "soapy", "--args", "driver=hackrf", "--freq", "915M", "--radio-rate", "2M")
    desk.run("rx", *radio, "--gain", 60, "--duration", 0.001)
    expected = {"LNA": 32, "VGA": 28, "AMP": 0, "frequency": 915.5e6}
    assert desk.settings().items() >= expected.items()


def test_an_overflow_is_reported_and_recorded(desk, tmp_path):
    desk.play_stream(bursts(3))
    options = ("--duration", 0.2, "--json", "--record", tmp_path / "rx")
    heard = desk.run("rx", *HACKRF, *options, fault="flood")
    assert "overflow: some samples were lost" in heard.stderr
    replayed = run("decode", tmp_path / "rx", "--json")
    assert "samples are missing" in replayed.stderr
    assert ids_by_slot(json_lines(heard)) == ids_by_slot(json_lines(replayed))
    assert {user["user_id"] for user in json_lines(heard)} == {5, 31}


def test_calibrate_gives_the_ppm_that_cancels_the_offset(desk):
    # A receiver whose oscillator is 50 ppm fast tunes high, and so sees the signal low.
    desk.play_stream(bursts(3), cfo_hz=-50e-6 * 2451.5e6)
    (result,) = json_lines(desk.run("calibrate", *HACKRF, "--bursts", 3, "--json"))
    assert result["ppm"] == pytest.approx(50, abs=0.05)
    assert result["timing_offset"] is None
    assert result.keys() >= {"bursts", "timing_spread", "cfo_hz", "cfo_spread_hz"}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_ends_rx_with_a_summary_and_a_whole_recording(desk, tmp_path, stop):
    desk.play_stream(bursts(1))
    with desk.started("rx", *HACKRF, "--json", "--record", tmp_path / "rx") as process:
        found = {json.loads(process.stdout.readline())["user_id"] for _ in range(2)}
        process.send_signal(stop)
        stderr = process.communicate()[1]
    assert (process.returncode, found) == (0, {5, 31})
    assert "2 users in 1 burst" in stderr
    assert "add --max-cfo 103k" in stderr
    assert ids_by_slot(json_lines(run("decode", tmp_path / "rx", "--json"))) == {0: {5, 31}}


def test_ctrl_c_ends_tx_with_a_summary(desk):
    with desk.started("tx", *HACKRF) as process:
        assert any("Ctrl-C ends" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "sent " in process.stderr.read()
        assert process.wait() == 0


def test_rx_ends_when_its_reader_has_gone(desk):
    desk.play_stream(bursts(1))
    with desk.started("rx", *HACKRF) as process:
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()


@pytest.mark.parametrize(
    ("options", "fault", "cause"),
    [
        ((), "absent", "soapysdr-module-hackrf"),
        (("--radio-rate", "2.4M"), "", "whole MS/s from 2M to 20M"),
        (("--radio", "soapy", "--args", "driver=hackrf", "--rate", "2.4M"), "", "can be 1000000, "),
        (("--freq", "915"), "", "cannot tune to 915 Hz"),
        (("--gain", "48"), "", "from 0 to 47 dB"),
        (("--clock-source", "external"), "", "no --clock-source"),
    ],
)
def test_nothing_is_sent_if_the_radio_cannot_do_as_asked(desk, options, fault, cause):
    process = desk.run("tx", *HACKRF, "--slots", 1, *options, fault=fault)
    assert process.returncode == 2
    assert cause in process.stderr.splitlines()[-1]
    assert not desk.air.exists()


def test_an_overall_gain_is_split_in_the_radios_steps_with_the_amplifier_off():
    for total in range(103):
        gains = stage_gains({"": total}, pytest.fail, transmit=False)
        assert gains["LNA"] in range(0, 41, 8)
        assert gains["VGA"] in range(0, 63, 2)
        assert gains["AMP"] == 0
        assert sum(gains.values()) in (total - 1, total)
