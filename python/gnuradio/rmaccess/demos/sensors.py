"""The payload demo's flowgraph: sensors' packets, faded and summed, into the detector."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gnuradio import gr, rmaccess
from numpy.typing import NDArray

from rmaccess import Algorithm
from rmaccess._internal import PayloadSettings
from rmaccess.sim import Channel, make_slots

from .._runtime.base import WORK_DONE, SyncBlock, first_error
from ..radio.flowgraphs import Listener

READING_BYTES = 12


@dataclass
class Record:
    first_sent: dict[int, bytes]
    first_heard: dict[int, dict[str, Any]] = field(default_factory=dict)  # the PDUs' metadata
    delivered: int = 0
    wrong: int = 0


class _Source(SyncBlock):
    def __init__(self, packets: Iterator[NDArray[np.complex64]], length: int) -> None:
        super().__init__("sensors", None, [(np.complex64, length)])
        self._packets = packets

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        packet = next(self._packets, None)
        if packet is None:
            return WORK_DONE
        output_items[0][0] = packet
        return 1


def run_sensors(
    m: int,
    user_ids: list[int],
    snr_db: float,
    slots: int,
    channel: Channel,
    algorithm: Algorithm,
    seed: int,
) -> Record:
    """In every packet, each sensor sends a new temperature and humidity as text."""
    rng = np.random.default_rng(seed)
    sent = [{user_id: draw_reading(rng) for user_id in user_ids} for _ in range(slots)]
    record = Record(sent[0])

    def packet(readings: dict[int, bytes]) -> NDArray[np.complex64]:
        rows, _ = make_slots(
            m,
            1,
            snr_db=snr_db,
            user_ids=user_ids,
            channel=channel,
            payload_bytes=READING_BYTES,
            payloads=[[np.frombuffer(reading, np.uint8) for reading in readings.values()]],
            seed=rng,
        )
        return rows[0]

    def hear(pdu: tuple[dict[str, Any], Any]) -> None:
        user = pdu[0]
        if user["slot"] == 0:
            record.first_heard[user["user_id"]] = user
        if "payload" in user:
            is_right = bytes(user["payload"]) == sent[user["slot"]].get(user["user_id"])
            record.delivered += is_right
            record.wrong += not is_right

    flowgraph = gr.top_block("sensors")
    length = PayloadSettings(m, payload_bytes=READING_BYTES).packet_chips
    detector = rmaccess.slot_detector(
        m, algorithm, max_delay=channel.latest_delay, payload_bytes=READING_BYTES
    )
    flowgraph.connect(_Source(map(packet, sent), length), detector)
    Listener(flowgraph, detector, users=hear)
    flowgraph.run()
    if error := first_error(flowgraph):
        raise error
    return record


def draw_reading(rng: np.random.Generator) -> bytes:
    return f"{rng.uniform(15, 28):.1f} C, {rng.integers(30, 70)} %".encode()
