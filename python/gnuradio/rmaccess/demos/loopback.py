"""The demo's flowgraphs: users, each through its own fading, then noise and the detector."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple

import pmt
from gnuradio import analog, blocks, gr, rmaccess

from rmaccess import Algorithm
from rmaccess.sim import Channel, Truth

from .._runtime.base import first_error
from .._runtime.messages import TRUTH_TAG, USER_TAG
from .._runtime.truth import read_truth, truth_dicts

_CHIP = gr.sizeof_gr_complex


class Played(NamedTuple):
    true_taps: dict[int, complex]  # in the first slot: the sum of each user's
    found: list[tuple[dict[str, Any], Any]]  # the PDUs of the first slot's users
    totals: dict[str, Any]  # the scoreboard's


def run_loopback(truth: Truth, algorithm: Algorithm, seed: int) -> Played:
    """Plays ``truth``, whose slots all hold the same users, through GNU Radio's own blocks."""
    m, chips = truth.m, 1 << truth.m
    flowgraph, air = gr.top_block("loop-back"), blocks.add_cc()
    noise = analog.noise_source_c(analog.GR_GAUSSIAN, math.sqrt(truth.noise_power), seed + 1)
    flowgraph.connect(noise, (air, 0))
    for user, user_id in enumerate(truth.user_ids[0].tolist()):
        source, fading = rmaccess.preamble_source(m, [user_id]), blocks.multiply_cc()
        # The truth rides on one user's taps, and so reaches the scoreboard with its slot.
        tags = [] if user else _truth_tags(truth)
        taps = blocks.vector_source_c(truth.taps[:, user, 0].tolist(), tags=tags)
        flowgraph.connect(source, blocks.vector_to_stream(_CHIP, chips), (fading, 0))
        flowgraph.connect(taps, blocks.repeat(_CHIP, chips), (fading, 1))
        flowgraph.connect(fading, (air, 1 + user))

    slots = blocks.stream_to_vector(_CHIP, chips)
    flowgraph.connect(air, slots)
    return _detect(flowgraph, slots, m, algorithm, max_delay=0)


def run_traffic(
    m: int,
    user_ids: list[int],
    snr_db: float,
    slots: int,
    channel: Channel,
    algorithm: Algorithm,
    seed: int,
) -> Played:
    """Plays these users through any channel."""
    source = rmaccess.traffic_source(
        m, len(user_ids), snr_db, population=user_ids, seed=seed, slots=slots, **asdict(channel)
    )
    return _detect(gr.top_block("loop-back"), source, m, algorithm, channel.latest_delay)


def _detect(flowgraph: Any, slots: Any, m: int, algorithm: Algorithm, max_delay: float) -> Played:
    detector = rmaccess.slot_detector(m, algorithm, max_delay=max_delay, tag_output=True)
    scoreboard, record = rmaccess.scoreboard(m), blocks.vector_sink_c(1 << m)
    flowgraph.connect(slots, detector, scoreboard)
    flowgraph.connect(detector, record)
    flowgraph.run()
    if error := first_error(flowgraph):
        raise error
    first = [tag for tag in record.tags() if tag.offset == 0]
    sent = read_truth([tag.value for tag in first if pmt.eq(tag.key, TRUTH_TAG)], m)
    return Played(
        dict(zip(sent.user_ids[0].tolist(), sent.taps[0].sum(axis=1).tolist(), strict=True)),
        [pmt.to_python(tag.value) for tag in first if pmt.eq(tag.key, USER_TAG)],
        scoreboard.totals(),
    )


def _truth_tags(truth: Truth) -> list[Any]:
    return [
        gr.python_to_tag({"offset": slot, "key": TRUTH_TAG, "value": value})
        for slot, value in enumerate(truth_dicts(truth))
    ]
