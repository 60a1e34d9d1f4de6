"""The receiver block with keep_up, paced at real time: a crowd in every slot, and then a few."""

import argparse
import time
from itertools import pairwise
from typing import Any

import numpy as np
import pmt
from gnuradio import gr, rmaccess
from numpy.typing import NDArray

import _test_support  # noqa: F401
from _timing import fft_unit, resident_megabytes
from support import real_channels as scenes
from support.air import RATE

PERIOD = 800
SLOTS_PER_SECOND = round(RATE / PERIOD)
DIFFERENT_SLOTS = 250
CROWD, FEW = 40, 4
TRANSFER_SAMPLES = 2000
RADIO_BUFFER_SAMPLES = 100_000
ROW = "{:>14}{:>7}{:>9}{:>8}{:>11}{:>18}{:>8}"


class Radio(gr.sync_block):
    """Plays ``first`` over and over, and then ``then``. It counts what a buffer would lose."""

    def __init__(self, first: NDArray, then: NDArray, change: int, end: int) -> None:
        super().__init__("radio", None, [np.complex64])
        self._first, self._then, self._change, self._end = first, then, change, end
        self.began = 0.0
        self.lost = 0

    def work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        self.began = self.began or time.perf_counter()
        sent = self.nitems_written(0)
        if sent == self._end:
            return -1
        time.sleep(max(self.began + (sent + TRANSFER_SAMPLES) / RATE - time.perf_counter(), 0))
        waiting = round((time.perf_counter() - self.began) * RATE) - sent
        self.lost = max(self.lost, waiting - RADIO_BUFFER_SAMPLES)
        samples = self._first if sent < self._change else self._then
        piece = samples[sent % len(samples) :][: min(waiting, len(output_items[0]))]
        output_items[0][: len(piece)] = piece
        return len(piece)


class Listener(gr.basic_block):
    """Notes each slot's time of arrival, its IDs, whether it was hurried, and the memory in use."""

    def __init__(self, slots: int) -> None:
        super().__init__("listener", None, None)
        self.times, self.megabytes = np.ones(slots), np.ones(slots)
        self.hurried, self.ids = np.ones(slots, bool), np.full((slots, CROWD), -1)
        self._count = 0
        self._keys = pmt.intern("hurried"), pmt.intern("user_ids")
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        hurried, ids = (pmt.dict_ref(message, key, pmt.PMT_NIL) for key in self._keys)
        slot = self._count
        self.times[slot], self.hurried[slot] = time.perf_counter(), pmt.to_bool(hurried)
        for user in range(pmt.length(ids)):
            self.ids[slot, user] = pmt.to_uint64(pmt.vector_ref(ids, user))
        self.megabytes[slot] = 0 if slot % 25 else resident_megabytes()
        self._count += 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10, help="how long the crowd stays")
    change = parser.parse_args().seconds * SLOTS_PER_SECOND
    end = change + SLOTS_PER_SECOND
    crowd, few = (scenes.crowd("ETU", users, DIFFERENT_SLOTS) for users in (CROWD, FEW))
    print(f"ETU users on the grid at 1 MS/s; one FFT unit is {fft_unit(8) * 1e6:.2f} µs")

    flowgraph, receiver = gr.top_block(), rmaccess.receiver(sync="grid", keep_up=True)
    first, then = (scene.samples.astype(np.complex64) for scene in (crowd, few))
    radio, listener = Radio(first, then, change * PERIOD, end * PERIOD), Listener(end)
    flowgraph.connect(radio, receiver)
    flowgraph.msg_connect(receiver, "slots", listener, "in")
    flowgraph.run()

    delays = listener.times - radio.began - np.arange(1, end + 1) / SLOTS_PER_SECOND
    print(ROW.format("slots", "users", "hurried", "found", "false IDs", "worst delay (ms)", "MB"))
    edges = [0, SLOTS_PER_SECOND, change, change + 10, change + 100, end]
    for start, stop in pairwise(sorted(set(edges))):
        slots = list(range(start, stop))
        sent = [set((crowd if s < change else few).slots[s % DIFFERENT_SLOTS]) for s in slots]
        found = [set(ids) - {-1} for ids in listener.ids[slots].tolist()]
        true = sum(len(ids & users) for ids, users in zip(found, sent, strict=True))
        figures = (
            f"{slots[0]} to {slots[-1]}",
            len(sent[0]),
            f"{listener.hurried[slots].mean():.2f}",
            f"{true / sum(map(len, sent)):.3f}",
            sum(map(len, found)) - true,
            f"{1e3 * delays[slots].max():.0f}",
            f"{listener.megabytes[slots].max():.0f}",
        )
        print(ROW.format(*figures))
    print(f"{radio.lost} samples lost from a buffer of {RADIO_BUFFER_SAMPLES}")


if __name__ == "__main__":
    main()
