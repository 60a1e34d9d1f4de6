import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import rmaccess as rm
from rmaccess import air
from support.air import random_ids

KNOWN = json.loads(Path(__file__).with_name("waveform_v1.json").read_text())


def specified_qpsk(count, cell_id, m, purpose):
    x = 256 * cell_id + 16 * m + purpose
    for _ in range(count):
        x = (6364136223846793005 * x + 1442695040888963407) % 2**64
        yield np.exp(1j * np.pi * (2 * (x // 2**62) + 1) / 4)


def specified_subcarriers(size):
    return np.array([j - size // 2 + (j >= size // 2) for j in range(size)])


def specified_period(values):
    """docs/air-interface.md, sample by sample and with no FFT."""
    size = len(values)
    k, samples = specified_subcarriers(size), np.zeros(25 * size // 8, complex)
    for n in range(5 * size // 2):
        edge = min(n + 0.5, 5 * size / 2 - n - 0.5, size / 8)
        window = np.sin(4 * np.pi * edge / size) ** 2
        carriers = np.exp(1j * np.pi * k * (n - size / 4) / size)
        samples[n] = window * 0.2 / np.sqrt(size) * np.dot(values, carriers)
    return samples


def specified_burst(chips, m, cell_id, downlink):
    size = max(2**m, 256)
    k = specified_subcarriers(size)
    symbols = [
        np.exp(-1j * np.pi * k * (k + size) / size),
        list(specified_qpsk(size, cell_id, m, 2 * downlink + 1)),
        chips * list(specified_qpsk(2**m, cell_id, m, 2 * downlink)),
    ]
    return np.concatenate([specified_period(symbol) for symbol in symbols])


@pytest.mark.parametrize(
    ("m", "cell_id", "downlink"),
    [(4, 0, False), (8, 0, False), (8, 2**32 - 1, True), (9, 3, False)],
)
def test_the_samples_are_those_of_the_specification(m, cell_id, downlink):
    waveform, chips = air.Waveform(m, cell_id=cell_id, downlink=downlink), rm.sequence(5, m)
    expected = specified_burst(chips, m, cell_id, downlink)
    assert (waveform.period, waveform.burst_length) == (25 * 2**m // 8, len(expected))
    assert waveform.burst(chips) == pytest.approx(expected, abs=1e-6)
    assert waveform.slot(chips) == pytest.approx(expected[-waveform.period :], abs=1e-6)


@pytest.mark.parametrize("case", KNOWN["bursts"], ids=lambda case: f"m{case['m']}")
def test_version_1_has_not_changed(case):
    assert KNOWN["version"] == air.WAVEFORM_VERSION
    samples = air.Transmitter(case["m"], cell_id=case["cell_id"]).send(case["user_ids"])
    assert len(samples) == case["length"]
    for index, (real, imaginary) in case["samples"].items():
        assert samples[int(index)] == pytest.approx(complex(real, imaginary), abs=2e-6)


@pytest.mark.parametrize("sync", ["burst", "grid"])
@pytest.mark.parametrize(
    "radio", [{}, {"radio_rate": 8e6, "lo_offset": 1.5e6}, {"radio_rate": 6e5}]
)
@pytest.mark.filterwarnings("ignore:.*IDs in one slot")
def test_output_never_clips(sync, radio):
    rng = np.random.default_rng(1)
    transmitter = air.Transmitter(sync=sync, **radio)
    sets = [[0], [7] * 50, range(2000), *(random_ids(rng, count) for count in range(1, 60))]
    for ids in sets:
        assert 0.1 < np.abs(transmitter.send(ids)).max() < 0.97
    # The chips that undo the scrambling make an impulse.
    impulse = np.conj(list(specified_qpsk(256, 0, 8, 0)))
    for delay in (0, 0.25, 0.31):
        chips = 1e30 * impulse * np.exp(-2j * np.pi * specified_subcarriers(256) * delay / 256)
        assert 0.7 < np.abs(transmitter.modulate(chips)).max() < 0.97


@pytest.mark.parametrize("sync", ["burst", "grid"])
def test_the_spectrum_is_clean_and_dc_is_empty(sync):
    transmitter = air.Transmitter(sync=sync)
    samples = np.concatenate([transmitter.send([user_id]) for user_id in range(100)])
    frequency, density = signal.welch(samples, nperseg=1024, return_onesided=False, detrend=False)
    relative_db = 10 * np.log10(density / density[np.abs(frequency) < 0.24].mean())
    assert relative_db[np.abs(frequency) > 0.3].max() < -40
    assert relative_db[np.abs(frequency) > 0.35].max() < -60
    assert abs(samples[64:576].sum()) < 1e-5


def test_no_user_is_silence():
    assert not air.Transmitter().send([]).any()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: air.Waveform(12), "from 4 to 11"),
        (lambda: air.Waveform(cell_id=-1), "cell_id"),
        (lambda: air.Waveform().slot(np.ones(255)), r"shape \(256,\)"),
        (lambda: air.Waveform().burst(np.full(256, np.nan)), "finite"),
        (lambda: air.Transmitter().send([2**28]), "user ID"),
        (lambda: air.Transmitter().send([1], gains=[np.inf]), "finite"),
        (lambda: air.Transmitter().send([1], delays=[1j]), "real numbers"),
        (lambda: air.Transmitter().send([1], delays=[np.nan]), "from 0 to 32"),
        (lambda: air.Transmitter(radio_rate=5e5), "at least 600000"),
        (lambda: air.Transmitter(rate=0), "rate"),
    ],
)
def test_bad_input_is_refused(make, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        make()
