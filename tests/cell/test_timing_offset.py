"""Stations that measure their radio's delay, and those that are told it."""

from fractions import Fraction

import numpy as np
import pytest
from gnuradio import gr, rmaccess

from rmaccess import air
from rmaccess.air._cell.beacon import beacon_samples
from rmaccess.air._cell.delay_meter import DelayMeter
from support.air import noise
from support.cell import Cell
from support.flowgraphs import collect
from support.uhd import UsrpSink, on_air, usrp_source


def woken(count, delay, timing_offset, m=8, **options):
    told = {"timing_offset": timing_offset}
    radios = {"filter_delay": delay, "max_delay": 2**m / 64}
    cell = Cell(count, 1, m=m, radios=radios, access_point=told, **told, **options)
    cell.wake(list(range(1, count + 1)))
    cell.settle()
    return cell


@pytest.mark.parametrize(("m", "delay"), [(8, 0), (8, 23.4), (8, 150), (4, 40), (10, 150)])
def test_a_cell_that_is_told_nothing_measures_it(m, delay):
    cell = woken(2, delay, None, m, max_tries=3)
    assert [outcome.admitted for outcome in cell.outcomes] == [True, True]
    assert cell.false_ids == 0
    for station in (cell.access_point, *cell.devices.values()):
        assert station.measured_timing_offset == pytest.approx(delay, abs=0.2)


def test_the_try_that_measures_is_not_counted():
    (outcome,) = woken(1, 100, None, max_tries=1).outcomes
    assert (outcome.admitted, outcome.tries) == (True, 1)


def test_a_given_zero_stays_zero():
    cell = woken(1, 100, 0, max_tries=2)
    assert not cell.outcomes[0].admitted
    assert cell.devices[1].measured_timing_offset == pytest.approx(100, abs=0.2)


@pytest.mark.parametrize("heard", ["noise", "zeros", "NaN", "another user"])
def test_nothing_else_passes_for_the_radios_own_burst(heard):
    rng, transmitter = np.random.default_rng(1), air.Transmitter(sync="grid")
    meter = DelayMeter(Fraction(1), 800, 1, unique=True)
    for trial in range(100):
        meter.expect(Fraction(2400 * trial + 100), transmitter.send([5]))
        samples = {
            "noise": noise(rng, 2400, 0),
            "zeros": np.zeros(2400),
            "NaN": np.full(2400, np.nan),
            "another user": np.roll(np.pad(transmitter.send([6 + trial]), (0, 1600)), 7 * trial),
        }
        meter.push(samples[heard][np.newaxis], Fraction(2400 * (trial + 1)))
    assert meter.delay is None


def events(block, bursts, frames):
    samples = on_air(bursts, 0, 20_000 * frames) + noise(
        np.random.default_rng(1), 20_000 * frames, 20
    )
    flowgraph, sink = gr.top_block(), UsrpSink(latency=0)
    flowgraph.connect(usrp_source(samples), block, sink)
    status = collect(flowgraph, block, "status")
    flowgraph.run()
    return [message["event"] for message in status.messages]


def test_radios_that_do_not_hear_themselves_say_so():
    assert events(rmaccess.access_point(), [], 32) == ["timing_unknown"]
    beacon = beacon_samples(air.Waveform(8, downlink=True), [])
    beacons = [(Fraction(frame, 50), beacon) for frame in range(36)]
    device = rmaccess.device(8, 5, max_tries=2, max_backoff_frames=1)
    assert events(device, beacons, 36) == ["locked", "timing_unknown", "unanswered"]
    told = rmaccess.device(8, 5, max_tries=1, timing_offset=100)
    assert events(told, beacons[:20], 20) == ["locked", "unanswered"]
