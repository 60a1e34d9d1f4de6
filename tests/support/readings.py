"""A flowgraph in which devices deliver readings, while beacons and answers get lost."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, rmaccess
from gnuradio.rmaccess._runtime.base import SyncBlock, first_error

from support.air import random_ids
from support.flowgraphs import collect, post

_BEFORE_THE_ANSWERS = 2400  # the sync word and the control message
_PATIENCE_S = 30  # for each user


def post_payload(device, user_id, payload):
    facts = pmt.to_pmt({"user_id": user_id})
    post(device, "pdus", pmt.cons(facts, pmt.init_u8vector(len(payload), list(payload))))


class Spoiler(SyncBlock):
    """Silences every seventh beacon, and the answers of every fifth that has any."""

    def __init__(self):
        super().__init__("spoiler", [np.complex64], [np.complex64])
        self.beacons = self.with_answers = self._place = 0

    def work(self, input_items, output_items):
        tags = self.get_tags_in_window(0, 0, len(input_items[0]), pmt.intern("tx_time"))
        starts = {tag.offset - self.nitems_read(0) for tag in tags}
        count = min(starts - {0}, default=len(input_items[0]))
        if 0 in starts:
            self.beacons, self._place = self.beacons + 1, 0
        places = self._place + np.arange(count)
        self._place += count
        self.with_answers += _BEFORE_THE_ANSWERS in places
        is_lost = (places >= _BEFORE_THE_ANSWERS) & (self.with_answers % 5 == 1)
        output_items[0][:count] = input_items[0][:count] * ~(is_lost | (self.beacons % 7 == 0))
        return count


def deliver_readings(count, readings, seed, *, users_per_radio=1):
    """``count`` radios besides the access point's. Every other reading repeats the one before."""
    shared = {"timing_offset": 100, "payload_bytes": 12}
    flowgraph, radios = gr.top_block(), rmaccess.simulated_radios(1 + count, seed=seed)
    access_point, spoiler = rmaccess.access_point(**shared), Spoiler()
    flowgraph.connect((radios, 0), access_point, spoiler, (radios, 0))
    pdus, sent, outcomes = collect(flowgraph, access_point, "pdus"), {}, []
    user_ids = random_ids(np.random.default_rng(seed), count * users_per_radio)
    for radio in range(1, 1 + count):
        # A third of the answers are lost, and pausing longer would not bring them back.
        device = rmaccess.device(
            max_tries=20, max_backoff_frames=8, seed=1000 * seed + radio, **shared
        )
        flowgraph.connect((radios, radio), device, (radios, radio))
        outcomes.append(collect(flowgraph, device, "outcomes"))
        for user_id in user_ids[radio - 1 :: count]:
            sent[user_id] = [f"{user_id} {number // 2}".encode() for number in range(readings)]
            for payload in sent[user_id]:
                post_payload(device, user_id, payload)
    due = readings * users_per_radio
    flowgraph.start()
    try:
        for each in outcomes:
            each.wait_until(lambda messages: len(messages) == due, len(sent) * _PATIENCE_S)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert first_error(flowgraph) is None
    received = defaultdict(list)
    for facts, payload in pdus.messages:
        received[facts["user_id"]].append(bytes(payload))
    return SimpleNamespace(
        sent=sent,
        received=received,
        outcomes=[outcome for each in outcomes for outcome in each.messages],
        frames=spoiler.beacons,
        lost_beacons=spoiler.beacons // 7,
        lost_answers=(spoiler.with_answers + 4) // 5,
    )
