"""A radio's tags after GNU Radio's resamplers, which round their place and keep rx_rate."""

from fractions import Fraction

import numpy as np
import pytest
from gnuradio import blocks, filter, gr, rmaccess
from scipy import signal

import rmaccess as rm
from rmaccess import air
from support.flowgraphs import collect, untimed
from support.uhd import source_tags

BURSTS = 40


def decimator(factor):
    return filter.fir_filter_ccf(factor, filter.firdes.low_pass(1, factor, 0.35, 0.2))


CHAINS = {
    "decimator": (4, lambda: [decimator(4)]),
    "two decimators": (6, lambda: [decimator(3), decimator(2)]),
    "rational": (Fraction(5, 4), lambda: [filter.rational_resampler_ccf(4, 5)]),
    "interpolator": (Fraction(3, 4), lambda: [filter.rational_resampler_ccf(4, 3)]),
    "arbitrary": (Fraction(5, 2), lambda: [filter.pfb.arb_resampler_ccf(0.4)]),
}


def recording(ratio):
    bursts = [air.Transmitter().send([i]) for i in range(BURSTS)]
    samples = np.concatenate([np.zeros(500), *bursts, np.zeros(3000)])
    return signal.resample_poly(samples, ratio.numerator, ratio.denominator)


def retunes(samples, rate, lost=(0, 0)):
    """A tag every 7001 samples. ``lost`` says before which sample how many went missing."""
    times = {at: at + lost[1] * (at >= lost[0]) for at in range(0, len(samples), 7001)}
    return [t for at, n in times.items() for t in source_tags(at, 100 + n / Fraction(rate), rate)]


def receive(samples, tags, chain, block=None):
    flowgraph, block = gr.top_block(), block or rmaccess.receiver(8, rm.Ensemble("fast"))
    flowgraph.connect(blocks.vector_source_c(samples, tags=tags), *chain, block)
    if block.output_signature().max_streams():
        flowgraph.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
    slots, status = (collect(flowgraph, block, port) for port in ("slots", "status"))
    flowgraph.run()
    assert block.error is None
    return slots.messages, untimed(status.messages)


@pytest.mark.parametrize("name", CHAINS)
def test_retunes_are_no_gaps_and_the_radios_rate_is_no_fault(name, capfd):
    ratio, chain = CHAINS[name]
    samples = recording(ratio)
    slots, status = receive(samples, retunes(samples, float(ratio * 10**6)), chain())
    assert status == []
    assert [(s["user_ids"], s["gap"]) for s in slots] == [([i], False) for i in range(BURSTS)]
    assert slots[-1]["rx_time"][1] - slots[0]["rx_time"][1] == pytest.approx(39 * 2.4e-3, abs=1e-6)
    assert "set radio_rate" not in "".join(capfd.readouterr())


def test_a_cell_block_takes_them_too():
    samples = np.zeros(200_000)
    slots, status = receive(samples, retunes(samples, 4e6), [decimator(4)], rmaccess.access_point())
    assert status == []
    assert [slot["gap"] for slot in slots] == 16 * [False]


def test_a_real_overflow_is_still_measured():
    samples = np.zeros(100_000)
    _, (event,) = receive(samples, retunes(samples, 4e6, lost=(21_003, 402)), [decimator(4)])
    assert (event["event"], event["sample"]) == ("overflow", 5251)
    assert event["lost_samples"] == pytest.approx(100.5, abs=1)


@pytest.mark.parametrize(
    ("tagged", "chain", "actual"),
    [
        (4e6, lambda: [], 4e6),
        (4e6, lambda: [blocks.copy(8)], 4e6),
        (1.04e6, lambda: [blocks.copy(8)], 1.04e6),
        (4.16e6, lambda: [decimator(4)], 1.04e6),
    ],
)
def test_a_rate_that_is_really_wrong_is_named(tagged, chain, actual):
    samples = np.zeros(5000 if not chain() else 50_000)
    _, status = receive(samples, retunes(samples, tagged), chain())
    assert status == [{"event": "rate_coerced", "rx_rate": actual, "radio_rate": 1e6}]
