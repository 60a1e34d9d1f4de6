"""The demo's flowgraph: preamble sources, each through its own fading, noise, and the detector."""

import math
from typing import Any

import pmt
from gnuradio import analog, blocks, gr, rmaccess

from rmaccess import Algorithm
from rmaccess.sim import Truth

from .._runtime.base import first_error
from .._runtime.messages import TRUTH_TAG, USER_TAG
from .._runtime.truth import truth_dicts

_CHIP = gr.sizeof_gr_complex


def run_loopback(
    truth: Truth, algorithm: Algorithm, seed: int
) -> tuple[list[tuple[dict[str, Any], Any]], dict[str, Any]]:
    """Plays ``truth``, whose slots all hold the same users.

    Returns the PDUs of the first slot's users, and the scoreboard's totals.
    """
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

    detector = rmaccess.slot_detector(m, algorithm, tag_output=True)
    scoreboard, record = rmaccess.scoreboard(m), blocks.vector_sink_c(chips)
    flowgraph.connect(air, blocks.stream_to_vector(_CHIP, chips), detector, scoreboard)
    flowgraph.connect(detector, record)
    flowgraph.run()
    if error := first_error(flowgraph):
        raise error
    first = [tag for tag in record.tags() if tag.offset == 0 and pmt.eq(tag.key, USER_TAG)]
    return [pmt.to_python(tag.value) for tag in first], scoreboard.totals()


def _truth_tags(truth: Truth) -> list[Any]:
    return [
        gr.python_to_tag({"offset": slot, "key": TRUTH_TAG, "value": value})
        for slot, value in enumerate(truth_dicts(truth))
    ]
