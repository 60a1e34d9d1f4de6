from fractions import Fraction

import numpy as np
import pytest

from rmaccess.air import Transmitter
from support.commands import assert_refused
from support.in_process import ids_by_slot, json_lines, run
from support.uhd import on_air

USRP = ("--radio", "usrp", "--freq", "915M")
SHARED_CLOCK = ("--clock-source", "external", "--time-source", "external")
FILTER_DELAY = 101.4


def received(bursts, *, rate=1e6, filter_delay=FILTER_DELAY):
    """From just before the first burst to just after the last, with noise."""
    start = bursts[0][0] - 2000 / Fraction(rate)
    count = int((bursts[-1][0] - start) * Fraction(rate)) + 3000 + 2 * len(bursts[-1][1])
    air = on_air(bursts, start, count, rate=rate, filter_delay=filter_delay)
    noise = np.random.default_rng(1).standard_normal(2 * count).view(np.complex128)
    return start, air + 0.01 * noise


def test_tx_sets_the_radio_up_and_sends_timed_bursts(usrp):
    options = ("--args", "serial=31A", "--gain", "30", "--antenna", "tx/rx", "--lo-offset", "2M")
    process = run(
        "tx", *USRP, *options, *SHARED_CLOCK, "--ppm", "2", "--ids", "5 0x1f", "--slots", 3
    )
    assert process.returncode == 0, process.stderr
    assert "sent 3 bursts of 2 users" in process.stderr
    assert list(usrp.sink.settings.items()) == [
        ("address", "serial=31A"),
        ("clock_source", "external"),
        ("rate", 1e6),
        ("tune", (pytest.approx(915e6 - 1830, abs=0.1), 2e6)),
        ("antenna", "TX/RX"),
        ("gain", 30),
        ("time_source", "external"),
        ("time_at_pps", 0),
    ]
    assert not usrp.sink.violations
    times, bursts = zip(*usrp.sink.bursts, strict=True)
    assert np.diff(times).astype(float) == pytest.approx([0.1, 0.1], abs=1e-3)
    for burst in bursts:
        np.testing.assert_array_equal(burst, Transmitter().send([5, 31]))


def test_tx_counts_late_bursts(usrp):
    usrp.latency = 10
    process = run("tx", *USRP, "--slots", 30, "--interval", 0.2)
    assert len(usrp.sink.dropped) == 30
    assert "came late" in process.stderr


@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_tx_then_rx_and_its_recording(usrp, tmp_path, sync):
    common = (*USRP, *SHARED_CLOCK, "--sync", sync)
    run("tx", *common, "--ids", "5,31", "--slots", 3, "--interval", 0.02)
    start, air = received(usrp.sink.bursts)
    usrp.air = lambda: [(start, air[:6000]), (start + Fraction(7234, 10**6), air[7234:])]
    options = ("--timing-offset", 101.4, "--effort", "fast", "--false-alarm", 1e-6, "--json")
    process = run("rx", *common, *options, "--record", tmp_path / "rx")

    users = json_lines(process)
    assert list(ids_by_slot(users).values()) == 3 * [{5, 31}]
    times = [float(whole + Fraction(part) - start) for whole, part in (u["rx_time"] for u in users)]
    assert times[::2] == pytest.approx([float(t - start) for t, _ in usrp.sink.bursts], abs=3e-7)
    assert max(abs(user["delays"][0]) for user in users) < 0.25
    assert "1 overflow (1234 samples)" in process.stderr

    replayed = json_lines(run("decode", tmp_path / "rx", *options[2:]))
    facts = ("slot", "sample", "user_id", "rx_time")
    assert [[u[key] for key in facts] for u in replayed] == [
        [u[key] for key in facts] for u in users
    ]


def test_a_coerced_rate_is_reported_and_resampled(usrp):
    usrp.coerced_rate = 100e6 / 96
    assert "1.041666667 MS/s, not 1 MS/s" in run("tx", *USRP, "--slots", 1).stderr
    assert len(usrp.sink.bursts[0][1]) in (2499, 2500)
    usrp.air = lambda: [received(usrp.sink.bursts, rate=usrp.coerced_rate)]
    assert ids_by_slot(json_lines(run("rx", *USRP, "--json"))) == {0: {1}}


@pytest.mark.parametrize(("m", "delay"), [(8, FILTER_DELAY), (8, -20.25), (10, 700.6)])
def test_calibrate_measures_the_filter_delay(usrp, m, delay):
    def loop_back():
        usrp.sink.wait_for(5)
        start, air = received(usrp.sink.bursts[:5], filter_delay=delay)
        return [(start, np.concatenate([air, np.zeros(20_000)]))]

    usrp.air = loop_back
    (result,) = json_lines(
        run("calibrate", *USRP, "-m", m, "--bursts", 5, "--tx-gain", 9, "--json")
    )
    assert result["bursts"] == 5
    assert result["timing_offset"] == pytest.approx(delay, abs=0.1)
    assert result["ppm"] is None
    assert usrp.sink.settings["gain"] == 9
    assert not usrp.sink.violations


def test_calibrate_against_another_usrp_says_what_to_type(usrp):
    run("tx", *USRP, *SHARED_CLOCK, "--slots", 3, "--interval", 0.02)
    bursts = usrp.sink.bursts
    usrp.sink, usrp.air = None, lambda: [received(bursts)]
    process = run("calibrate", *USRP, *SHARED_CLOCK, "--listen")
    assert "--timing-offset 101.4" in process.stdout
    assert usrp.sink is None


def test_calibrate_with_no_cable_ends_and_says_so(usrp):
    usrp.air = lambda: [(0, np.zeros(50_000))]
    process = run("calibrate", *USRP)
    assert process.returncode == 2
    assert "heard no burst; join TX/RX to RX2" in process.stderr


def test_grid_without_a_shared_clock_gets_a_warning():
    assert "needs a shared PPS" in run("tx", *USRP, "--sync", "grid", "--slots", 1).stderr


@pytest.mark.parametrize(
    ("fault", "options", "cause"),
    [
        ("present", (), "No devices found"),
        ("has_reference", SHARED_CLOCK, "check the 10 MHz"),
        ("has_pps", SHARED_CLOCK, "external PPS"),
        (None, ("--freq", "915"), "42 MHz to 6.008 GHz"),
        (None, ("--gain", "100"), "from 0 to 89.75 dB"),
        (None, ("--gain", "LNA=3"), "it has PGA"),
        (None, ("--antenna", "RX2"), "it has TX/RX"),
        (None, ("--clock-source", "mimo"), "it has internal, external, gpsdo"),
        (None, ("--lo-offset", "40M"), "lower --lo-offset"),
    ],
)
def test_nothing_is_sent_if_the_radio_cannot_do_as_asked(usrp, monkeypatch, fault, options, cause):
    monkeypatch.setattr("gnuradio.rmaccess.radio.usrp._LOCK_POLL_S", 0)
    if fault:
        setattr(usrp, fault, False)
    assert_refused(run("tx", *USRP, *options, "--slots", 1), cause)
    assert usrp.sink is None or not usrp.sink.bursts


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("tx", "--ids", "1,x"), "'x' is not an ID"),
        (("tx", "--gain", "loud"), "--gain takes dB"),
        (("tx", "--interval", "nan"), "--interval"),
        (("tx", "--radio-rate", "100k"), "--radio-rate"),
        (("tx", "--ppm", "1e6"), "--ppm"),
        (("rx", "--freq", "-915M"), "--freq"),
        (("rx", "--max-cfo", "1M"), "--max-cfo"),
        (("rx", "--duration", "0"), "--duration"),
        (("rx", "--record", "no/such/folder/a"), "no folder"),
        (("calibrate", "--cell-id", "-1"), "--cell-id"),
    ],
)
def test_bad_options_are_refused_before_the_radio_is_opened(usrp, arguments, cause):
    assert_refused(run(arguments[0], *USRP, *arguments[1:]), cause)
    assert usrp.sink is usrp.source is None


def test_an_old_recording_outlives_a_refusal_and_a_missing_radio(usrp, tmp_path):
    (old := tmp_path / "a.sigmf-data").write_text("precious")
    assert_refused(run("rx", *USRP, "--record", old), "--force")
    usrp.present = False
    assert_refused(run("rx", *USRP, "--record", old, "--force"), "cannot open the USRP")
    assert old.read_text() == "precious"


def test_a_full_disk_ends_the_reception(usrp, tmp_path):
    (tmp_path / "a.sigmf-data").symlink_to("/dev/full")
    usrp.air = lambda: [(0, np.zeros(200_000))]
    process = run("rx", *USRP, "--record", tmp_path / "a", "--force")
    assert process.returncode == 2
    assert "No space left" in process.stderr.splitlines()[-1]
