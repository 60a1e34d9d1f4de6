"""``rmaccess demo --cell``: an access point and devices on simulated radios, in a flowgraph."""

import time
from typing import Any

import pmt
from gnuradio import gr, rmaccess

from rmaccess import Algorithm
from rmaccess.air.settings import DEFAULT_RATE_HZ

from .._runtime.base import BasicBlock, first_error

_FILTER_DELAY_SAMPLES = 100
_MAX_TRIES = 6  # later back-offs last for seconds
_ECHO_SHARE = 1 / 64  # of a slot's chips: a quarter of the delay window
_POLL_S = 0.02
# On the radios' clocks. A device with no beacon would wait for ever.
_PATIENCE_FOR_A_BEACON_S = 3


class Record(BasicBlock):
    """What the access point and the devices say, by user."""

    def __init__(self) -> None:
        super().__init__("record", None, None)
        self.users: dict[int, dict[str, Any]] = {}
        self.outcomes: dict[int, dict[str, Any]] = {}
        self._add_message_input("users", self._on_user)
        self._add_message_input("outcomes", self._on_outcome)

    def _on_user(self, pdu: Any) -> None:
        metadata, taps = pmt.to_python(pdu)
        self.users[metadata["user_id"]] = metadata | {"taps": taps}

    def _on_outcome(self, message: Any) -> None:
        outcome = pmt.to_python(message)
        self.outcomes[outcome["user_id"]] = outcome


def run_cell(m: int, user_ids: list[int], snr_db: float, algorithm: Algorithm, seed: int) -> Record:
    """Runs until every device has its outcome, or no beacon."""
    flowgraph, record, delay = gr.top_block("cell"), Record(), _FILTER_DELAY_SAMPLES
    radios = rmaccess.simulated_radios(
        1 + len(user_ids),
        snr_db=snr_db,
        filter_delay=delay,
        max_delay=(1 << m) * _ECHO_SHARE,
        seed=seed,
    )
    access_point = rmaccess.access_point(m, algorithm, timing_offset=delay)
    devices = {
        i: rmaccess.device(m, i, timing_offset=delay, max_tries=_MAX_TRIES, seed=seed)
        for i in user_ids
    }
    for index, station in enumerate([access_point, *devices.values()]):
        flowgraph.connect((radios, index), station, (radios, index))
        port = "outcomes" if index else "users"
        flowgraph.msg_connect(station, port, record, port)

    flowgraph.start()
    try:
        last_hope_s = 0.0
        while not first_error(flowgraph):
            now_s = access_point.nitems_read(0) / DEFAULT_RATE_HZ
            waiting = [device for i, device in devices.items() if i not in record.outcomes]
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
