import math

import numpy as np
import pytest
from scipy.special import j0

import rmaccess as rm
from rmaccess import air, sim
from rmaccess.sim import slots as slot_maker
from rmaccess.sim.channels.fading import draw_rays, draw_taps
from rmaccess.sim.channels.profiles import PROFILES
from rmaccess.sim.radios import Radios

# As the standards print them beside the tables, and so a check on our copy: paths, and the rms
# delay spread in ns. EPA's taps give 43.1.
STANDARD = {
    "EPA": (7, 45),
    "EVA": (9, 357),
    "ETU": (9, 991),
    "TDLA30": (12, 30),
    "TDLB100": (12, 100),
    "TDLC300": (12, 300),
}
SPACING_HZ = 1e6 / 512


def table(name):
    powers = 10 ** (np.array(PROFILES[name].powers_db) / 10)
    return np.array(PROFILES[name].delays_ns) * 1e-9, powers / powers.sum()


def rms_spread(delays, powers):
    return math.sqrt(np.cov(delays, aweights=powers, ddof=0))


def responses(m, count, channel, seed=1):
    """What one user's chips are multiplied by, measured from the slots."""
    slots, truth = sim.make_slots(
        m, count, None, math.inf, user_ids=[5], channel=channel, seed=seed
    )
    return slots * rm.sequence(5, m), truth


def heard(radios, samples):
    """What radio 0 receives of radio 1's burst, with no filter delay and equal clocks."""
    assert radios.send(1, radios.time_of(1), samples.astype(np.complex64))
    radios.receive(1, len(samples))
    return radios.receive(0, len(samples))


def ideal_radios(seed, **options):
    ideal = {"snr_db": math.inf, "ppm": 0, "latency": 0, "filter_delay": 0, "max_delay": 0}
    return Radios(2, seed=seed, **ideal | options)


@pytest.mark.parametrize("name", PROFILES)
def test_delay_spread_is_the_standards(name):
    channel = sim.Channel(profile=name, rate=2e6, max_delay=8)
    _, truth = sim.make_slots(6, 1500, 4, channel=channel, seed=1)
    starts = truth.delays[..., :1]
    assert 0 <= starts.min() < 0.1 < 7.9 < starts.max() <= 8
    assert np.ptp(starts, axis=1).min() > 0
    assert truth.delays.max() == pytest.approx(channel.latest_delay, abs=0.05)
    delays_ns = 1e3 * (truth.delays - starts)  # a chip is 1 µs
    np.testing.assert_allclose(delays_ns[7, 2], PROFILES[name].delays_ns, atol=0.01)

    powers = np.mean(abs(truth.taps) ** 2, axis=(0, 1))
    assert powers == pytest.approx(table(name)[1], rel=0.05)
    paths, spread_ns = STANDARD[name]
    assert len(powers) == paths
    assert rms_spread(*table(name)) * 1e9 == pytest.approx(
        spread_ns, rel=0.002, abs=2 if name == "EPA" else 0.5
    )
    assert rms_spread(delays_ns[0, 0], powers) == pytest.approx(
        rms_spread(*table(name)) * 1e9, rel=0.02
    )


@pytest.mark.parametrize("name", PROFILES)
def test_frequency_correlation_is_the_tables(name):
    delays, powers = table(name)
    rate = 2 / rms_spread(delays, powers)  # a band wide enough for the correlation to fall
    gains, _ = responses(7, 4000, sim.Channel(profile=name, rate=2 * rate))
    subcarriers = np.delete(np.arange(-64, 65), 64)
    apart_hz = (subcarriers - subcarriers[0]) * rate / 128
    expected = np.exp(-2j * np.pi * np.outer(apart_hz, delays)) @ powers
    assert abs(expected).min() < 0.6
    assert np.mean(gains * gains[:, :1].conj(), axis=0) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("name", ["EVA", "ETU"])
def test_the_radios_frequency_correlation_is_the_tables(name):
    impulse = np.eye(1, 256, 64)[0]
    links = (ideal_radios(seed, profile=name, rate=4e6, doppler_hz=0) for seed in range(400))
    gains = np.array([np.fft.fft(np.roll(heard(each, impulse), -64))[:64] for each in links])
    delays, powers = table(name)
    expected = np.exp(-2j * np.pi * np.outer(np.arange(64) * 4e6 / 256, delays)) @ powers
    assert np.mean(gains * gains[:, :1].conj(), axis=0) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("options", [{"profile": "EPA"}, {"fading": "fixed"}])
def test_a_taps_autocorrelation_is_j0(options):
    channel, rng = sim.Channel(doppler_hz=300, **options), np.random.default_rng(1)
    still = draw_taps(channel, (3000,), rng)
    times_s = np.arange(9) * 5e-4
    taps = draw_rays(channel, still, rng).taps_at(times_s)
    np.testing.assert_allclose(taps[0], still, atol=1e-12)
    for start in (0, 3):
        correlation = np.mean((taps * taps[start].conj()).sum(axis=-1), axis=1)
        expected = j0(2 * np.pi * 300 * (times_s - times_s[start]))
        assert correlation == pytest.approx(expected, abs=0.04)


def test_the_radios_autocorrelation_is_j0_within_a_burst_and_across_bursts():
    samples = []
    for seed in range(150):
        radios = ideal_radios(seed, paths=1, doppler_hz=300, rate=1e5)
        samples.append(np.concatenate([heard(radios, np.ones(400)) for _ in range(3)]))
    taps, lags = np.array(samples), np.arange(0, 700, 25)
    correlation = [np.mean(taps[:, lag : lag + 500] * taps[:, :500].conj()) for lag in lags]
    assert correlation == pytest.approx(j0(2 * np.pi * 300 * lags / 1e5), abs=0.1)
    assert abs(np.diff(taps)).max() < 4 * 2 * np.pi * 300 / 1e5  # no step where bursts meet


@pytest.mark.parametrize(("m", "subcarriers"), [(8, 0.02), (8, 0.15), (6, 1)])
def test_a_slot_with_doppler_is_the_waveform_through_moving_taps(m, subcarriers, monkeypatch):
    """Sample by sample, by docs/air-interface.md."""
    drawn = []

    def record(*arguments):
        drawn.append(draw_rays(*arguments))
        return drawn[-1]

    monkeypatch.setattr(slot_maker, "draw_rays", record)
    chips, waveform = 1 << m, air.Waveform(m)
    channel = sim.Channel(profile="ETU", max_delay=1, doppler_hz=subcarriers * 1e6 / (2 * chips))
    (slot,), truth = sim.make_slots(m, 1, 2, math.inf, channel=channel, gains_db=[0, -6], seed=1)
    (rays,) = drawn
    used = np.delete(np.arange(-chips // 2, chips // 2 + 1), chips // 2)
    times_s = (np.arange(2 * chips) - chips + 0.5) / 1e6

    def body(vector):
        return 10 * waveform.slot(vector / 10)[chips // 4 :][: 2 * chips]

    window = np.zeros(2 * chips, complex)
    for user, path in np.ndindex(2, 9):
        turns = np.exp(2j * np.pi * np.outer(times_s, rays.shifts_hz[0, user, 0, path]))
        tap = turns @ rays.gains[0, user, 0, path] * 10 ** (-6 * user / 20)
        assert truth.taps[0, user, path] == pytest.approx(tap.mean(), abs=1e-4)
        ramp = np.exp(-2j * np.pi * used * truth.delays[0, user, path] / chips)
        window += tap * body(rm.sequence(truth.user_ids[0, user], m) * ramp)
    expected = np.fft.fft(window)[used] / np.fft.fft(body(np.ones(chips)))[used]
    np.testing.assert_allclose(slot, expected, atol=1e-4)


@pytest.mark.parametrize("options", [{}, {"fading": "fixed"}, {"profile": "TDLC300"}])
def test_doppler_leaks_what_theory_says(options):
    """Of the power, (π f T)² / 6 leaves a chip for the others."""
    channel = sim.Channel(doppler_hz=0.1 * SPACING_HZ, **options)
    gains, truth = responses(8, 1000, channel)
    used = np.delete(np.arange(-128, 129), 128)
    ramps = np.exp(-2j * np.pi * np.outer(truth.delays[0, 0], used) / 256)
    leak = np.mean(abs(gains - truth.taps[:, 0] @ ramps) ** 2)
    assert leak == pytest.approx((np.pi * 0.1) ** 2 / 6, rel=0.1)


def test_a_seed_gives_the_same_users_paths_and_noise_at_any_doppler(monkeypatch):
    def slots(doppler_hz):
        channel = sim.Channel(profile="EVA", max_delay=2, doppler_hz=doppler_hz)
        return sim.make_slots(6, 4, [3, 0, 1, 2], 10, channel=channel, seed=1)[0]

    np.testing.assert_allclose(slots(1e-3), slots(0), atol=1e-5)
    whole = slots(300)
    assert abs(whole - slots(0)).max() > 0.01
    monkeypatch.setattr(slot_maker, "_CHIPS_AT_ONCE", 1)
    np.testing.assert_allclose(slots(300), whole, atol=1e-6)


def test_paths_too_close_to_resolve_are_scored_by_their_response():
    channel = sim.Channel(profile="TDLA30", max_delay=8)
    slots, truth = sim.make_slots(8, 40, 1, 20, channel=channel, seed=1)
    result = rm.Detector(8, max_delay=channel.latest_delay).detect_batch(slots)
    assert np.diff(result.path_offsets).max() < 12
    score = sim.score(result, truth)
    assert score.found >= 39 / 40
    assert 1 < score.tap_error / (0.01 / 256) < 10


def test_a_sweep_searches_the_whole_profile():
    (row,) = sim.sweep(8, 2, 30, "fast", "etu:rate=4M", trials=20)
    assert row.found >= 39 / 40
    assert row.tap_error < 1e-2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"profile": "COST207"}, "'EPA', 'EVA'"),
        ({"profile": "ETU", "max_delay": 14}, "m = 6, .* 16 chips: .* spans 2.5 chips, .* adds 14"),
        ({"profile": "ETU", "rate": 1e9}, "does not fit the longest slot"),
        ({"profile": "ETU", "rate": 0}, "rate"),
        ({"profile": "ETU", "paths": 3}, "leave out paths"),
        ({"profile": "ETU", "fading": "fixed"}, "leave out fading"),
        ({"doppler_hz": -1}, "doppler_hz"),
        ({"doppler_hz": 8000}, "one subcarrier, 7812.5 Hz"),
    ],
)
def test_a_channel_that_cannot_be_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        sim.make_slots(6, 1, 1, channel=sim.Channel(**options))
