"""The receiver block's speed and memory, as a whole flowgraph that reads a recording."""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, rmaccess

import _test_support  # noqa: F401
import rmaccess as rm
from _timing import fft_unit, resident_megabytes
from rmaccess import air
from support.air import detuned, gaussian, noise, random_ids

SNR_DB = 20
MAX_DELAY_CHIPS = 16
MAX_CFO_HZ = 40e3
SLOT, USER_ID = pmt.intern("slot"), pmt.intern("user_id")


@dataclass(frozen=True)
class Case:
    name: str
    slots_per_second: int
    effort: str = "balanced"
    settings: dict[str, Any] = field(default_factory=dict)
    users: int = 1  # per slot
    antennas: int = 1

    @property
    def payload_bytes(self) -> int:
        return int(self.settings.get("payload_bytes", 0))

    @property
    def radio_rate(self) -> int:
        return int(self.settings.get("radio_rate", self.settings["rate"]))


BURST = Case("burst, 2 MS/s, 100 bursts per second", 100, settings={"rate": 2e6})
HACKRF = Case(
    "burst, radio at 8 MS/s, 100 bursts per second",
    100,
    settings={"rate": 1e6, "radio_rate": 8e6, "lo_offset": 1.5e6},
)
GRID = Case("grid, 1 MS/s, 4 users per slot, fast", 1250, "fast", {"rate": 1e6, "sync": "grid"}, 4)
PACKETS = Case(
    "grid, 1 MS/s, 2 antennas, 1 user per slot with a payload of 4 bytes, fast",
    625,
    "fast",
    {"rate": 1e6, "sync": "grid", "payload_bytes": 4, "payload_symbols": 1},
    antennas=2,
)


class Counter(gr.basic_block):
    """Counts a port's messages, and those that ``is_right(message, count so far)`` refuses."""

    def __init__(self, is_right: Callable[[Any, int], bool] = lambda *_: True) -> None:
        super().__init__("counter", None, None)
        self.count = self.wrong = 0
        self._is_right = is_right
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        self.wrong += not self._is_right(message, self.count)
        self.count += 1


def is_next_slot(message: Any, count: int) -> bool:
    return bool(pmt.to_uint64(pmt.dict_ref(message, SLOT, pmt.PMT_NIL)) == count)


def is_own_payload(pdu: Any, _count: int) -> bool:
    user_id = pmt.to_uint64(pmt.dict_ref(pmt.car(pdu), USER_ID, pmt.PMT_NIL))
    return bytes(pmt.u8vector_elements(pmt.cdr(pdu))) == payload_of(user_id)


def payload_of(user_id: int) -> bytes:
    return user_id.to_bytes(PACKETS.payload_bytes)


def write_one_second(case: Case, folder: Path) -> None:
    """A file for each antenna."""
    rng = np.random.default_rng(1)
    transmitter = air.Transmitter(**case.settings)
    shape = case.antennas, case.slots_per_second, case.radio_rate // case.slots_per_second
    samples = noise(rng, shape, SNR_DB)
    for rows in samples.swapaxes(0, 1):
        ids = random_ids(rng, case.users)
        if case.settings.get("sync") == "grid":
            gains = gaussian(rng, (case.users, case.antennas))
            delays = rng.uniform(0, MAX_DELAY_CHIPS, case.users)
            for user_id, gain, delay in zip(ids, gains, delays, strict=True):
                payloads = [payload_of(user_id)] if case.payload_bytes else None
                sent = transmitter.send([user_id], delays=[delay], payloads=payloads)
                rows += np.outer(gain, sent)
        else:
            cfo_hz = rng.uniform(-MAX_CFO_HZ, MAX_CFO_HZ)
            rows[:, : transmitter.length] += detuned(transmitter.send(ids), cfo_hz, case.radio_rate)
    for antenna, stream in enumerate(samples):
        stream.astype(np.complex64).tofile(folder / f"{antenna}.cf32")


def build(case: Case, folder: Path, seconds: int, *, tag_output: bool = False) -> Any:
    flowgraph = gr.top_block()
    flowgraph.receiver = rmaccess.receiver(
        8, rm.Ensemble(case.effort), tag_output=tag_output, antennas=case.antennas, **case.settings
    )
    for antenna in range(case.antennas):
        flowgraph.connect(
            blocks.file_source(gr.sizeof_gr_complex, str(folder / f"{antenna}.cf32"), True),
            blocks.head(gr.sizeof_gr_complex, seconds * case.radio_rate),
            (flowgraph.receiver, antenna),
        )
    flowgraph.users, flowgraph.slots = Counter(), Counter(is_next_slot)
    flowgraph.msg_connect(flowgraph.receiver, "users", flowgraph.users, "in")
    flowgraph.msg_connect(flowgraph.receiver, "slots", flowgraph.slots, "in")
    return flowgraph


def measure(case: Case, folder: Path, seconds: int) -> str:
    flowgraph, slots = build(case, folder, seconds), seconds * case.slots_per_second
    wall, processor = time.perf_counter(), time.process_time()
    flowgraph.run()
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    megabytes, unit = resident_megabytes(peak=True), fft_unit(8)
    return (
        f"  {seconds:>3} s: {processor / unit / (seconds * case.radio_rate / 1000):.0f} FFT units "
        f"per 1000 samples, {seconds / wall:.1f}x real time at a unit of {unit * 1e6:.2f} µs, "
        f"{megabytes:.0f} MB, {flowgraph.slots.count} of {slots} "
        f"slots, {flowgraph.users.count / (slots * case.users):.3f} of the users"
    )


def show_monitor(flowgraph: Any) -> Callable[[], None]:
    """Returns what keeps the window drawn."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PyQt5.QtWidgets import QApplication

    flowgraph.application = QApplication(["receiver"])
    flowgraph.monitor = rmaccess.monitor()
    for port in ("users", "slots"):
        flowgraph.msg_connect(flowgraph.receiver, port, flowgraph.monitor, port)
    flowgraph.monitor.widget().show()
    return QApplication.processEvents


def soak(case: Case, folder: Path, slots: int, monitor: bool) -> None:
    """Prints the peak memory along a run with messages and tags."""
    seconds = -(-slots // case.slots_per_second)
    flowgraph = build(case, folder, seconds, tag_output=True)
    sink = blocks.null_sink(flowgraph.receiver.output_signature().sizeof_stream_item(0))
    for antenna in range(case.antennas):
        flowgraph.connect((flowgraph.receiver, antenna), (sink, antenna))
    payloads = Counter(is_own_payload)
    flowgraph.msg_connect(flowgraph.receiver, "pdus", payloads, "in")
    draw = show_monitor(flowgraph) if monitor else lambda: None

    total, tenths = seconds * case.slots_per_second, 1
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(flowgraph.run)
        while not running.done():
            draw()
            time.sleep(0.02)
            if flowgraph.slots.count >= tenths * total / 10:
                megabytes = resident_megabytes(peak=True)
                print(f"  {flowgraph.slots.count:>8} slots: {megabytes:.1f} MB", flush=True)
                tenths += 1
    print(
        f"  {flowgraph.slots.count} of {total} slots, {flowgraph.slots.wrong} out of order, "
        f"{flowgraph.users.count} users, {payloads.count} payloads, {payloads.wrong} wrong, "
        f"{resident_megabytes(peak=True):.1f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=2, help="the shorter recording's length")
    parser.add_argument(
        "--soak", type=int, metavar="SLOTS", help="run so many slots with tags and the monitor"
    )
    parser.add_argument("--packets", action="store_true", help="use two antennas and payloads")
    parser.add_argument(
        "--no-monitor", dest="monitor", action="store_false", help="soak without the monitor"
    )
    arguments = parser.parse_args()
    cases = [PACKETS] if arguments.packets else [GRID] if arguments.soak else [BURST, HACKRF, GRID]
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        # Each run has a process, and so a peak memory, of its own.
        for case in cases:
            print(case.name, flush=True)
            write_one_second(case, Path(folder))
            if arguments.soak:
                fresh.submit(soak, case, Path(folder), arguments.soak, arguments.monitor).result()
                continue
            for seconds in (arguments.seconds, 10 * arguments.seconds):
                print(fresh.submit(measure, case, Path(folder), seconds).result(), flush=True)


if __name__ == "__main__":
    main()
