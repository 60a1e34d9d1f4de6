import numpy as np
import pytest

from rmaccess import air
from rmaccess.air.grid_timing import GridTiming
from rmaccess.air.settings import GridSyncSettings
from support.air import noise


def verdicts(samples, **settings):
    """As a block calls it, a piece at a time."""
    synchroniser, timing = air.GridSync(**settings), GridTiming(GridSyncSettings(**settings))
    found = [
        timing.push(piece, [slot.sample for slot in synchroniser.push(piece)])
        for piece in np.array_split(samples.astype(np.complex64), 37)
    ]
    return [offset for offset in found if offset is not None]


def arriving(delay, ratio=1):
    """Two users in one period of 50, at 20 dB."""
    slot = air.Transmitter(sync="grid", radio_rate=ratio * 1e6).send([5, 31])
    samples = np.roll(np.tile(np.pad(slot, (0, 49 * len(slot))), 6), round(ratio * delay))
    return samples + noise(np.random.default_rng(1), len(samples), 20)


@pytest.mark.parametrize(("delay", "given", "ratio"), [(50, 0, 1), (23, 100, 1), (150, 0, 2)])
def test_a_signal_off_the_grid_gives_an_offset_that_puts_it_in_the_window(delay, given, ratio):
    (offset,) = verdicts(arriving(delay, ratio), timing_offset=given, radio_rate=ratio * 1e6)
    assert -1 <= delay - offset <= 6


@pytest.mark.parametrize(("delay", "given"), [(0, 0), (32, 0), (110, 100)])
def test_a_signal_in_the_window_gives_none(delay, given):
    assert verdicts(arriving(delay), timing_offset=given) == []


@pytest.mark.parametrize("pulse_samples", [0, 30, 400, 5000])
def test_noise_and_pulses_give_none(pulse_samples):
    rng = np.random.default_rng(2)
    samples = noise(rng, 600_000, 20)
    for start in range(12_345, len(samples), 100_100):
        samples[start : start + pulse_samples] *= 30
    assert verdicts(samples) == []
