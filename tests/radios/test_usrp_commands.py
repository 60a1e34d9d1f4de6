"""The commands on GNU Radio's usrp_sink and usrp_source, and UHD, over the timed test radio."""

import re

import numpy as np
import pytest

from rmaccess.air import Transmitter
from support.in_process import ids_by_slot, json_lines, run
from support.radios import timed

SHARED_CLOCK = ("--clock-source", "external", "--time-source", "external")


def usrp(**arguments):
    return "--radio", "usrp", "--freq", "915M", "--args", timed(**arguments)


def ends_with(process, cause):
    """UHD's own lines come before ours."""
    assert process.returncode == 2, process.stderr
    assert cause in process.stderr.splitlines()[-1]


def until_the_last(desk):
    return "--duration", desk.bursts()[-1][0] + 0.02


def test_tx_sets_the_radio_up_and_prints_what_it_reports(desk):
    options = ("--gain", "30.6", "--antenna", "tx/rx", "--lo-offset", "2M", "--ppm", "2")
    options += ("--ids", "5 0x1f", "--slots", 3, *SHARED_CLOCK)
    process = desk.run("tx", *usrp(serial="31A"), *options)
    assert "usrp at 915 MHz, 1 MS/s, LO offset 2 MHz, gain 30 dB" in process.stderr
    assert process.stderr.endswith("sent 3 bursts of 2 users\n")
    settings = desk.settings()
    expected = {"serial": "31A", "tx_antenna": "TX/RX", "tx_gain": 30, "time_at_PPS": 0}
    expected |= {"clock_source": "external", "time_source": "external"}
    assert settings.items() >= expected.items()
    assert settings["tx_RF"] == pytest.approx(917e6 - 1830, abs=0.1)
    assert len(desk.bursts()) == 3
    for _, burst in desk.bursts():
        np.testing.assert_array_equal(burst, Transmitter().send([5, 31]))


def test_a_late_burst_counts_once_though_each_packet_is_reported(desk):
    process = desk.run("tx", *usrp(latency=0.1), "-m", 10, "--slots", 3, "--interval", 0.3)
    assert "3 came late" in process.stderr
    assert not desk.bursts()


@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_tx_then_rx_through_an_overflow_and_its_recording(desk, tmp_path, sync):
    desk.run("tx", *usrp(start=5000), "--sync", sync, "--ids", "5,31", "--slots", 3)
    options = ("--effort", "fast", "--false-alarm", 1e-6, "--json")
    radio = usrp(start=5000, delay=40, overflow="6000:1234")
    radio += ("--sync", sync, "--timing-offset", 40, *until_the_last(desk))
    process = desk.run("rx", *radio, *options, "--record", tmp_path / "rx")

    users = json_lines(process)
    assert list(ids_by_slot(users).values()) == 3 * [{5, 31}]
    times = [whole - 5000 + part for whole, part in (user["rx_time"] for user in users)]
    assert times[::2] == pytest.approx([time for time, _ in desk.bursts()], abs=3e-7)
    assert max(abs(user["delays"][0]) for user in users) < 0.25
    assert "1 overflow (1234 samples)" in process.stderr
    assert not re.search("clips|misses the grid|no samples", process.stderr)

    replayed = json_lines(run("decode", tmp_path / "rx", *options))
    facts = ("slot", "sample", "user_id", "rx_time")
    assert [[u[key] for key in facts] for u in replayed] == [
        [u[key] for key in facts] for u in users
    ]


def test_rx_on_two_channels_through_an_overflow_and_its_recording(desk, tmp_path):
    desk.play_bursts([(time, Transmitter().send([5, 31])) for time in (0.003, 0.02, 0.04)])
    radio = (*usrp(channels=2, overflow="9000:1234"), "--gain", 31, "--antenna", "RX2")
    options = ("--antennas", 2, "--duration", 0.06, "--json", "--record", tmp_path / "rx")
    process = desk.run("rx", *radio, *options)
    assert "2 antennas" in process.stderr
    assert "1 overflow (1234 samples)" in process.stderr
    both = {"rx_gain": 31, "rx_RF": 915e6, "rx_antenna": "RX2"}
    assert desk.settings().items() >= (both | {f"{k}1": v for k, v in both.items()}).items()

    for users in (json_lines(process), json_lines(run("decode", tmp_path / "rx", "--json"))):
        assert list(ids_by_slot(users).values()) == 3 * [{5, 31}]
        for user in users:
            first, second = (complex(*antenna[0]) for antenna in user["taps"])
            assert second / first == pytest.approx(np.exp(1j), abs=0.02)


def test_more_antennas_than_the_radio_has_are_refused_with_its_count(desk):
    ends_with(desk.run("rx", *usrp(channels=2), "--antennas", 4), "--antennas must be at most 2")
    hackrf = run("rx", "--radio", "hackrf", "--freq", "915M", "--antennas", 2)
    ends_with(hackrf, "--antennas must be 1 with --radio hackrf")


@pytest.mark.parametrize("interval", [0, 0.01])
def test_the_shortest_slots_leave_the_radio_whole(desk, interval):
    options = ("-m", 4, "--sync", "grid", "--ids", 5, "--slots", 20, "--interval", interval)
    desk.run("tx", *usrp(), "--rate", "100k", *options)
    slot = Transmitter(4, sync="grid").send([5])
    slots = [burst[: len(burst) // 50 * 50].reshape(-1, 50) for _, burst in desk.bursts()]
    np.testing.assert_array_equal(np.concatenate(slots), 20 * [slot])
    assert (len(slots) == 20) == bool(interval)  # with no room for padding, they are joined


def test_a_wrong_timing_offset_on_the_grid_is_named_with_its_cure(desk):
    slot = Transmitter(sync="grid").send([5, 31])
    desk.play_bursts([(0.04, slot), (0.08, slot)])
    rx = ("rx", *usrp(delay=120), "--sync", "grid", "--duration", 0.15, "--false-alarm", 1e-6)
    cure = re.search(r"set timing_offset to (\d+)", desk.run(*rx).stderr)[1]
    cured = desk.run(*rx, "--timing-offset", cure, "--json")
    assert list(ids_by_slot(json_lines(cured)).values()) == 2 * [{5, 31}]
    assert "misses the grid" not in cured.stderr


def test_a_coerced_rate_is_reported_and_resampled(desk):
    radio = usrp(rate=100e6 / 96)
    assert "1.041666667 MS/s, not 1 MS/s" in desk.run("tx", *radio, "--slots", 1).stderr
    assert len(desk.bursts()[0][1]) in (2499, 2500)
    heard = desk.run("rx", *radio, *until_the_last(desk), "--json")
    assert ids_by_slot(json_lines(heard)) == {0: {1}}


@pytest.mark.parametrize(("m", "delay"), [(8, 23), pytest.param(10, 700, marks=pytest.mark.slow)])
def test_calibrate_measures_the_radios_own_delay(desk, m, delay):
    options = ("-m", m, "--bursts", 3, "--tx-gain", 9, "--json")
    (result,) = json_lines(desk.run("calibrate", *usrp(delay=delay), *options))
    assert (result["bursts"], result["ppm"]) == (3, None)
    assert result["timing_offset"] == pytest.approx(delay, abs=0.1)
    assert desk.settings()["tx_gain"] == 9


def test_calibrate_against_a_b205mini_says_what_to_type(desk):
    desk.play_bursts([(0.008, Transmitter().send([1]))])
    radio = usrp(delay=-20, model="B205mini")
    process = desk.run("calibrate", *radio, *SHARED_CLOCK, "--listen", "--bursts", 1)
    assert "--timing-offset -20.0" in process.stdout
    assert "a B205mini has one reference input" in process.stderr
    assert desk.settings()["time_source"] == "external"
    assert len(desk.bursts()) == 1


def test_calibrate_with_no_cable_ends_and_says_so(desk):
    process = desk.run("calibrate", *usrp(deaf=1), "--duration", 0.2)
    ends_with(process, "heard no burst; join TX/RX to RX2")


def test_clipping_is_reported(desk):
    desk.play_bursts([(0.008, Transmitter().send([1]))])
    process = desk.run("rx", *usrp(gain=8), "--duration", 0.02, "--sync", "grid")
    assert "the radio clips" in process.stderr
    assert "needs a shared PPS" in process.stderr


def test_an_rtl_sdrs_times_are_not_believed(desk):
    desk.play_bursts([(time, Transmitter().send([1])) for time in (0.002, 0.012)])
    arguments = timed(model="RTLSDR", overflow="6000:1000")
    radio = ("--radio", "soapy", "--freq", "915M", "--args", arguments)
    process = desk.run("rx", *radio, "--duration", 0.02, "--json")
    users = json_lines(process)
    assert [(user["sample"], "rx_time" in user) for user in users] == [
        (2000, False),
        (11000, False),
    ]
    assert process.stderr.endswith("1 overflow\n")
    assert "gain 38 dB" in process.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("radio", "options", "cause"),
    [
        ({"absent": 1}, (), "No devices found"),
        ({"no": "reference"}, SHARED_CLOCK, "check the 10 MHz"),
        ({"no": "pps"}, SHARED_CLOCK, "external PPS"),
        ({}, ("--freq", "915"), "cannot tune to 915 Hz"),
        ({}, ("--gain", "100"), "from 0 to 76 dB"),
        ({}, ("--gain", "LNA=3"), "it has PGA"),
        ({}, ("--antenna", "RX2"), "it has TX/RX"),
        ({}, ("--clock-source", "mimo"), "it has internal, external, gpsdo"),
        ({}, ("--lo-offset", "40M"), "lower --lo-offset"),
    ],
)
def test_nothing_is_sent_if_the_radio_cannot_do_as_asked(desk, radio, options, cause):
    ends_with(desk.run("tx", *usrp(**radio), *options, "--slots", 1), cause)
    assert not desk.bursts()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("tx", "--ids", "1,x"), "'x' is not an ID"),
        (("tx", "--gain", "loud"), "--gain takes dB"),
        (("tx", "--interval", "nan"), "--interval"),
        (("tx", "--radio-rate", "100k"), "--radio-rate"),
        (("tx", "--ppm", "1e6"), "--ppm"),
        (("tx", "--rate", "0"), "--rate"),
        (("rx", "--freq", "-915M"), "--freq"),
        (("rx", "--max-cfo", "1M"), "--max-cfo"),
        (("rx", "--duration", "0"), "--duration"),
        (("rx", "--record", "no/such/folder/a"), "no folder"),
        (("calibrate", "--cell-id", "-1"), "--cell-id"),
    ],
)
def test_bad_options_are_refused_before_the_radio_is_opened(arguments, cause):
    ends_with(run(arguments[0], *usrp(), *arguments[1:]), cause)


def test_an_old_recording_outlives_a_refusal_and_a_missing_radio(desk, tmp_path):
    (old := tmp_path / "a.sigmf-data").write_text("precious")
    ends_with(run("rx", *usrp(), "--record", old), "--force")
    ends_with(desk.run("rx", *usrp(absent=1), "--record", old, "--force"), "cannot open the USRP")
    assert old.read_text() == "precious"


def test_a_full_disk_ends_the_reception(desk, tmp_path):
    (tmp_path / "a.sigmf-data").symlink_to("/dev/full")
    ends_with(desk.run("rx", *usrp(), "--record", tmp_path / "a", "--force"), "No space left")
