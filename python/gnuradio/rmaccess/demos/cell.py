"""``rmaccess demo --cell``: an access point and devices on simulated radios, in a flowgraph."""

import time
from collections import Counter
from typing import Any

import numpy as np
import pmt
from gnuradio import gr, rmaccess

from rmaccess import Algorithm
from rmaccess._internal import DEFAULT_RATE_HZ, keywords_for
from rmaccess.sim import Channel

from .._runtime.base import BasicBlock, first_error
from .._runtime.messages import byte_vector
from .sensors import READING_BYTES, draw_reading

_FILTER_DELAY_SAMPLES = 100
_MAX_TRIES = 6  # later back-offs last for seconds
_ECHO_SHARE = 1 / 64  # of a slot's chips: a quarter of the delay window
_MARGIN_SHARE = 1 / 32  # likewise: a device aims into the window, and may err either way
_POLL_S = 0.02
# On the radios' clocks. A device with no beacon would wait for ever.
_PATIENCE_FOR_A_BEACON_S = 3


class Record(BasicBlock):
    """What the access point and the devices say, by user."""

    def __init__(self) -> None:
        super().__init__("record", None, None)
        self.users: dict[int, dict[str, Any]] = {}
        self.outcomes: dict[int, dict[str, Any]] = {}
        self.ended: Counter[int] = Counter()
        self.sent: dict[int, list[bytes]] = {}
        self.received: dict[int, list[bytes]] = {}
        self._add_message_input("pdus", self._on_pdu)
        self._add_message_input("users", self._on_user)
        self._add_message_input("outcomes", self._on_outcome)

    def _on_user(self, pdu: Any) -> None:
        metadata, taps = pmt.to_python(pdu)
        self.users[metadata["user_id"]] = metadata | {"taps": taps}

    def _on_outcome(self, message: Any) -> None:
        outcome = pmt.to_python(message)
        self.outcomes[outcome["user_id"]] = outcome
        self.ended[outcome["user_id"]] += 1

    def _on_pdu(self, pdu: Any) -> None:
        metadata, payload = pmt.to_python(pdu)
        self.received.setdefault(metadata["user_id"], []).append(bytes(payload))


def run_cell(
    m: int,
    user_ids: list[int],
    snr_db: float,
    algorithm: Algorithm,
    seed: int,
    channel: Channel | None = None,
    readings: int = 0,
) -> Record:
    """Runs until every device is in and has sent so many readings, or has no beacon."""
    links: dict[str, Any] = {"max_delay": (1 << m) * _ECHO_SHARE}
    rate, window = DEFAULT_RATE_HZ, None
    if channel:
        links, rate, window = _links(channel), channel.rate, _delay_window(channel, m)
    flowgraph, record, delay = gr.top_block("cell"), Record(), _FILTER_DELAY_SAMPLES
    radios = rmaccess.simulated_radios(
        1 + len(user_ids), snr_db=snr_db, filter_delay=delay, seed=seed, **links
    )
    shared: dict[str, Any] = {"rate": rate, "timing_offset": delay}
    shared["payload_bytes"] = READING_BYTES if readings else 0
    access_point = rmaccess.access_point(m, algorithm, max_delay=window, **shared)
    devices = {
        i: rmaccess.device(m, i, max_tries=_MAX_TRIES, seed=seed, **shared) for i in user_ids
    }
    for index, station in enumerate([access_point, *devices.values()]):
        flowgraph.connect((radios, index), station, (radios, index))
        port = "outcomes" if index else "users"
        flowgraph.msg_connect(station, port, record, port)
    flowgraph.msg_connect(access_point, "pdus", record, "pdus")
    rng = np.random.default_rng(seed)
    for user_id, device in devices.items():
        record.sent[user_id] = [draw_reading(rng) for _ in range(readings)]
        for reading in record.sent[user_id]:
            device.to_basic_block()._post(
                pmt.intern("pdus"), pmt.cons(pmt.make_dict(), byte_vector(reading))
            )

    flowgraph.start()
    try:
        last_hope_s = 0.0
        while not first_error(flowgraph):
            now_s = access_point.nitems_read(0) / rate
            waiting = [device for i, device in devices.items() if record.ended[i] <= readings]
            if any(device.locked for device in waiting):
                last_hope_s = now_s
            if not waiting or now_s - last_hope_s > _PATIENCE_FOR_A_BEACON_S:
                break
            time.sleep(_POLL_S)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    if error := first_error(flowgraph):
        raise error
    return record


def _links(channel: Channel) -> dict[str, Any]:
    if (channel.fading, channel.echo_loss_db) != (Channel.fading, Channel.echo_loss_db):
        raise ValueError("simulated radios take rayleigh or a profile, without echo-loss-db")
    links = keywords_for(rmaccess.simulated_radios, channel)
    if channel.profile:
        del links["paths"]
    return links


def _delay_window(channel: Channel, m: int) -> float:
    """A device times itself by the beacon's first path, so that delay counts twice."""
    round_trip = channel.max_delay + channel.latest_delay
    room = (1 << m) * (1 / 8 - _MARGIN_SHARE)  # the cyclic prefix is the limit
    if round_trip > room:
        raise ValueError(
            f"this channel's round trip takes up to {round_trip:g} chips, but a cell at m = {m} "
            f"holds {room:g}; lower its max-delay or rate, or raise m"
        )
    return round_trip + (1 << m) * _MARGIN_SHARE
