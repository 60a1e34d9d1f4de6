"""The receiver block's speed and memory, as a whole flowgraph that reads a recording."""

import argparse
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, rmaccess

import rmaccess as rm
from _timing import fft_unit, resident_megabytes
from rmaccess import air

NOISE_RMS = 0.02 * np.sqrt(2)  # 20 dB a chip for a user of gain 1
USERS_A_GRID_SLOT = 4
MAX_DELAY_CHIPS = 16
MAX_CFO_HZ = 40e3


@dataclass(frozen=True)
class Case:
    name: str
    slots_a_second: int
    effort: str = "balanced"
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def radio_rate(self) -> int:
        return int(self.settings.get("radio_rate", self.settings["rate"]))


BURST = Case("burst, 2 MS/s, 100 bursts a second", 100, settings={"rate": 2e6})
HACKRF = Case(
    "burst, radio at 8 MS/s, 100 bursts a second",
    100,
    settings={"rate": 1e6, "radio_rate": 8e6, "lo_offset": 1.5e6},
)
GRID = Case("grid, 1 MS/s, 4 users a slot, fast", 1250, "fast", {"rate": 1e6, "sync": "grid"})


class Counter(gr.basic_block):
    """Counts the messages on port ``in``, and the slots whose number is not the next one."""

    def __init__(self) -> None:
        super().__init__("counter", None, None)
        self.count = self.out_of_order = 0
        self._slot_key = pmt.intern("slot")
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        if not pmt.is_pdu(message):
            slot = pmt.to_uint64(pmt.dict_ref(message, self._slot_key, pmt.PMT_NIL))
            self.out_of_order += slot != self.count
        self.count += 1


def write_one_second(case: Case, path: Path) -> int:
    """Returns how many users the second holds."""
    rng = np.random.default_rng(1)
    transmitter = air.Transmitter(**case.settings)
    samples = rng.normal(0, NOISE_RMS / np.sqrt(2), (case.radio_rate, 2)) @ np.array([1, 1j])
    users = USERS_A_GRID_SLOT if case.settings.get("sync") == "grid" else 1
    for row in samples.reshape(case.slots_a_second, -1):
        ids = rng.choice(rm.id_count(8), users, replace=False)
        if users > 1:
            gains = rng.normal(0, np.sqrt(0.5), (users, 2)) @ np.array([1, 1j])
            delays = rng.uniform(0, MAX_DELAY_CHIPS, users)
            for user_id, gain, delay in zip(ids, gains, delays, strict=True):
                row += gain * transmitter.send([user_id], delays=[delay])
        else:
            cycles = rng.uniform(-MAX_CFO_HZ, MAX_CFO_HZ) / case.radio_rate
            turn = np.exp(2j * np.pi * cycles * np.arange(transmitter.length))
            row[: transmitter.length] += transmitter.send(ids) * turn
    samples.astype(np.complex64).tofile(path)
    return users * case.slots_a_second


def build(case: Case, path: Path, seconds: int, *, tag_output: bool = False) -> Any:
    flowgraph = gr.top_block()
    flowgraph.receiver = rmaccess.receiver(
        8, rm.Ensemble(case.effort), tag_output=tag_output, **case.settings
    )
    flowgraph.connect(
        blocks.file_source(gr.sizeof_gr_complex, str(path), True),
        blocks.head(gr.sizeof_gr_complex, seconds * case.radio_rate),
        flowgraph.receiver,
    )
    flowgraph.users, flowgraph.slots = Counter(), Counter()
    flowgraph.msg_connect(flowgraph.receiver, "users", flowgraph.users, "in")
    flowgraph.msg_connect(flowgraph.receiver, "slots", flowgraph.slots, "in")
    return flowgraph


def measure(case: Case, path: Path, seconds: int, users_a_second: int) -> str:
    flowgraph = build(case, path, seconds)
    wall, processor = time.perf_counter(), time.process_time()
    flowgraph.run()
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    megabytes, unit = resident_megabytes(peak=True), fft_unit(8)
    return (
        f"  {seconds:>3} s: {processor / unit / (seconds * case.radio_rate / 1000):.0f} FFT units "
        f"per 1000 samples, {seconds / wall:.1f}x real time at a unit of {unit * 1e6:.2f} µs, "
        f"{megabytes:.0f} MB, {flowgraph.slots.count} of {seconds * case.slots_a_second} "
        f"slots, {flowgraph.users.count / (seconds * users_a_second):.3f} of the users"
    )


def soak(path: Path, slots: int) -> None:
    """Prints the peak memory along a run with messages, tags and the monitor."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PyQt5.QtWidgets import QApplication

    application = QApplication(["receiver"])
    seconds = -(-slots // GRID.slots_a_second)
    flowgraph = build(GRID, path, seconds, tag_output=True)
    flowgraph.connect(flowgraph.receiver, blocks.null_sink(256 * gr.sizeof_gr_complex))
    monitor = rmaccess.monitor()
    for port in ("users", "slots"):
        flowgraph.msg_connect(flowgraph.receiver, port, monitor, port)
    monitor.widget().show()

    total, tenths = seconds * GRID.slots_a_second, 1
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(flowgraph.run)
        while not running.done():
            application.processEvents()
            time.sleep(0.02)
            if flowgraph.slots.count >= tenths * total / 10:
                megabytes = resident_megabytes(peak=True)
                print(f"  {flowgraph.slots.count:>8} slots: {megabytes:.1f} MB", flush=True)
                tenths += 1
    print(
        f"  {flowgraph.slots.count} of {total} slots, {flowgraph.slots.out_of_order} out of order, "
        f"{flowgraph.users.count} users, {resident_megabytes(peak=True):.1f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=2, help="the shorter recording's length")
    parser.add_argument(
        "--soak", type=int, metavar="SLOTS", help="run so many slots with tags and the monitor"
    )
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        # Each run has a process, and so a peak memory, of its own.
        path = Path(folder) / "second.cf32"
        for case in [GRID] if arguments.soak else [BURST, HACKRF, GRID]:
            print(case.name, flush=True)
            users = write_one_second(case, path)
            if arguments.soak:
                fresh.submit(soak, path, arguments.soak).result()
                continue
            for seconds in (arguments.seconds, 10 * arguments.seconds):
                print(fresh.submit(measure, case, path, seconds, users).result(), flush=True)


if __name__ == "__main__":
    main()
