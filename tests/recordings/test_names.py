"""The rate and frequency that recorders put in a file's name."""

import pytest

from rmaccess.recordings import open_recording
from support.in_process import json_lines, run
from support.recordings import assert_reads, encode, on_air, ramp, wav_bytes

SAMPLES = ramp()


def first_chunk(path, **options):
    with open_recording(path, **options) as recording:
        return next(iter(recording))


@pytest.mark.parametrize(
    ("name", "rate", "frequency"),
    [
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6),
        ("door_1024k.cu8", 1.024e6, None),
        ("name-f2.411200e+09-s5.000000e+06-t20160807180210.cfile", 5e6, 2.4112e9),
        ("HackRF-20250101_101010-433_92MHz-2_048MSps-2MHz.complex16s", 2.048e6, 433.92e6),
        ("RTL-SDR-20250101_101010-1_09GHz-250KSps.complex", 250e3, 1.09e9),
        ("door-2_4MSps.complex", 2.4e6, None),
        ("gqrx_20260101_120000_915000000_1800000_fc.raw", 1.8e6, 915e6),
        ("2023-08-05_08-02-00_16000000SPS_2274000000Hz.s16", 16e6, 2.274e9),
        ("2023-08-15_4Msps.cs8", 4e6, None),
        ("lab 2,5 MSPS 915 MHz.cs8", 2.5e6, 915e6),
        ("run3_7p68Msps.sc16", 7.68e6, None),
        ("iss_F437.800_SR48000.cs16", 48e3, None),
        ("a_fs=2e6.cf32", 2e6, None),
        ("a_fs_2MHz_868MHz.cf32", 2e6, 868e6),
        ("baseband_915000000Hz_12-00-00_01-01-2026.cs16", None, 915e6),
        ("qpsk_4sps_fs1_10k_run_20260101.cf32", None, None),
        ("offs2000_users1000.cf32", None, None),
    ],
)
def test_names(tmp_path, name, rate, frequency):
    (tmp_path / name).write_bytes(encode(SAMPLES))
    with open_recording(tmp_path / name) as recording:
        assert (recording.sample_rate, next(iter(recording)).frequency) == (rate, frequency)
    assert (len(recording.notes), recording.warnings) == (rate is not None, [])


@pytest.mark.parametrize(
    "name",
    [
        "g001_915M_2400k.cf32",
        "name-f9.150000e+08-s2.400000e+06-t20250101101010.cfile",
        "USRP-20250101_101010-915MHz-2_4MSps-2MHz.complex",
    ],
)
def test_decode_uses_the_rate_and_says_so(tmp_path, name):
    samples, ids = on_air(radio_rate=2.4e6)
    (tmp_path / name).write_bytes(encode(samples))
    process = run("decode", tmp_path / name, "--json")
    assert [user["user_id"] for user in json_lines(process)] == ids
    assert process.stderr.startswith("the sample rate, 2.4 MS/s, is from the file's name\n")


@pytest.mark.parametrize("name", ["noise_500k.cf32", "from_8Msps_to_2Msps.cf32"])
def test_a_doubtful_figure_is_not_taken(tmp_path, name):
    (tmp_path / name).write_bytes(encode(SAMPLES))
    assert assert_reads(tmp_path / name, SAMPLES, warning="--input-rate").sample_rate is None


def test_the_user_wins_over_the_header_and_the_header_over_the_name(tmp_path):
    path = tmp_path / "SDRSharp_20260101_120000Z_915000kHz_2Msps_IQ.wav"
    path.write_bytes(wav_bytes(encode(SAMPLES, "ci16_le"), rate=48_000))
    assert assert_reads(path, SAMPLES, warning="name says 2 MS/s").sample_rate == 48e3
    assert assert_reads(path, SAMPLES, sample_rate=3e6).sample_rate == 3e6
    assert first_chunk(path).frequency == 915e6


def test_a_folders_name_says_nothing(tmp_path):
    (tmp_path / "2Msps").mkdir()
    (tmp_path / "2Msps" / "a.cf32").write_bytes(encode(SAMPLES))
    assert first_chunk(tmp_path / "2Msps" / "a.cf32").sample_rate is None


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_portapack_capture(tmp_path, encoding):
    (path := tmp_path / "BBD_0001.C16").write_bytes(encode(SAMPLES, "ci16_le"))
    text = "sample_rate=500000\r\ncenter_frequency=433920000\r\n"
    path.with_suffix(".TXT").write_bytes(text.encode(encoding))
    assert assert_reads(path, SAMPLES).notes == ["the sample rate, 500 kS/s, is from BBD_0001.TXT"]
    assert first_chunk(path).frequency == 433.92e6
