"""``rmaccess demo --cell``: an access point and devices on simulated radios, in a flowgraph."""

import time
from typing import Any

import pmt
from gnuradio import gr, rmaccess
from gnuradio.rmaccess._runtime.base import BasicBlock, first_error
from rich import box
from rich.console import Console
from rich.table import Table

from .. import Algorithm
from ..air.settings import DEFAULT_RATE_HZ

_FILTER_DELAY_SAMPLES = 100
_MAX_TRIES = 6  # later back-offs last for seconds
_ECHO_SHARE = 1 / 64  # of a slot's chips: a quarter of the delay window
_POLL_S = 0.02
# On the radios' clocks. A device with no beacon would wait for ever.
_PATIENCE_FOR_A_BEACON_S = 3


class _Record(BasicBlock):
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


def cell_demo(m: int, user_ids: list[int], snr_db: float, algorithm: Algorithm, seed: int) -> None:
    print(
        f"An access point and {len(user_ids)} devices on simulated radios, each with its own "
        f"clock ({1 << m} chips, fading, {snr_db:g} dB)\n",
        flush=True,
    )
    record = _run(m, user_ids, snr_db, algorithm, seed)
    _print_table(user_ids, record)
    admitted = [outcome for outcome in record.outcomes.values() if outcome["admitted"]]
    at_once = sum(outcome["tries"] == 1 for outcome in admitted)
    print(
        f"\n{len(admitted)} of {len(user_ids)} devices got in, {at_once} at the first try; "
        f"{len(record.users.keys() - set(user_ids))} false IDs"
    )


def _run(m: int, user_ids: list[int], snr_db: float, algorithm: Algorithm, seed: int) -> _Record:
    flowgraph, record, delay = gr.top_block("cell"), _Record(), _FILTER_DELAY_SAMPLES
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


def _print_table(user_ids: list[int], record: _Record) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in ("ID", "outcome", "tries", "frames", "SNR (dB)", "delay (chips)", "tap"):
        table.add_column(heading, justify="right", no_wrap=True)
    for user_id in user_ids:
        said, seen = ["no beacon", "", ""], []
        if outcome := record.outcomes.get(user_id):
            word = "admitted" if outcome["admitted"] else "gave up"
            said = [word, str(outcome["tries"]), str(outcome["frames"])]
        if user := record.users.get(user_id):
            tap = complex(user["taps"][0])
            seen = [f"{user['snr_db']:.1f}", f"{user['delays'][0]:.1f}", f"{tap:+.2f}"]
        table.add_row(str(user_id), *said, *seen, style=None if said[0] == "admitted" else "red")
    Console(width=120).print(table)
