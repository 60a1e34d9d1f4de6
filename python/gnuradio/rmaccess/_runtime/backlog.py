"""Saves what waits at a block's input when its flowgraph is locked.

unlock() empties every buffer (flat_flowgraph::merge_connections). Python has no access to a buffer,
so the waiting items are counted by the performance counters, and read where work() would find them.
"""

import ctypes
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .wiring import Feed, feed_of

_PATIENCE_S = 0.5
_POLL_S = 1e-3
_THREAD_NAME_LETTERS = 8  # of the 15 that Linux keeps; a number follows
_MOST_ITEMS = 1 << 23  # that a share in single precision can count
_PAGE_BYTES = 4096  # no buffer is smaller

address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Writer:
    """What one of our blocks tells those that read its outputs."""

    def __init__(self) -> None:
        self.has_stopped = threading.Event()
        #: Where each output's buffer begins, for a reader that was locked before it had a turn.
        self.first_pointers: list[Any] = []


#: Our blocks that have been started, by name.
writers: dict[str, Writer] = {}


def view(pointer: Any, dtype: np.dtype, count: int) -> NDArray:
    """The items at one of the scheduler's pointers."""
    return gr.gateway.pointer_to_ndarray(address_in(pointer, None), dtype, count)


class Backlog:
    """One input for one run. Its offsets count from the run's start, across every unlock()."""

    def __init__(self, block: gr.gateway.gateway_block, index: int, dtype: np.dtype) -> None:
        self._gateway = block.gateway
        self._index = index
        self.dtype = dtype
        self.feed: Feed | None = feed_of(block, index)
        #: The saved items, which come before those in the buffer.
        self.items: NDArray = np.empty(0, dtype)
        #: The offsets before which an unlock() may have cost items.
        self.seams: deque[int] = deque()
        self._tags: list[gr.tag_t] = []
        self._buffer_offset = 0  # of the item that the buffer counts as 0
        self._buffer_address: int | None = None
        self._last_seen: tuple[Any, int] | None = None
        self._is_whole = True
        self._end = 0  # of the saved items

    @property
    def offset(self) -> int:
        """Of the next item."""
        return self._buffer_offset + self._gateway.nitems_read(self._index) - len(self.items)

    def see(self, pointer: Any) -> None:
        """Notes where the scheduler says that the buffer's next item is."""
        read = self._gateway.nitems_read(self._index)
        self._last_seen = pointer, read
        if not read:
            self._buffer_address = address_in(pointer, None)

    def consume(self, count: int) -> None:
        if len(self.items):
            self.items = self.items[count:]
        else:
            self._gateway.consume(self._index, count)

    def tags(self, start: int, end: int, *key: Any) -> list[gr.tag_t]:
        shift = self._buffer_offset
        tags = self._gateway.get_tags_in_range(
            self._index, max(start - shift, 0), max(end - shift, 0), *key
        )
        if not shift:
            return tags
        for tag in tags:
            tag.offset += shift
        if start >= shift:
            return tags
        saved = [tag for tag in self._tags if start <= tag.offset < end]
        return [tag for tag in saved if not key or str(tag.key) == str(key[0])] + tags

    def save(self) -> None:
        """Empties the buffer into ``items``. Call it when the block's thread ends."""
        first, read = self.offset, self._gateway.nitems_read(self._index)
        has_ended = self._gateway.detail().done()
        is_final = has_ended or _wait_for_writer(self.feed)
        count, buffer_size = (0, 0) if has_ended else self._drain()
        waiting = self._copy(read, count, buffer_size) if count and is_final else self.items[:0]
        self._is_whole = is_final and len(waiting) == count
        self.items = np.concatenate([self.items, waiting])
        self._end = first + len(self.items)
        self._tags = self.tags(first, self._end)

    def resume(self, block: gr.gateway.gateway_block) -> None:
        before, self.feed = self.feed, feed_of(block, self._index)
        self._buffer_offset, self._last_seen = self._end, None
        is_same = self.feed is not None and self.feed == before
        if not is_same:
            self._buffer_address = None
        # Only our own blocks save their input.
        is_saved = self.feed is not None and all(name in writers for name in self.feed.blocks[:-1])
        if not (is_same and is_saved and self._is_whole) and self._end not in self.seams:
            self.seams.append(self._end)

    def _drain(self) -> tuple[int, int]:
        """How many items were waiting, and the size of the buffer."""
        at_first = share = self._full_share()
        least_size = max(_PAGE_BYTES // self.dtype.itemsize - 1, 1)
        count = 0
        while share > 0 and count < _MOST_ITEMS:
            step = max(int(share * least_size), 1)
            self._gateway.consume(self._index, step)
            count += step
            share = self._full_share()
        return count, round(count / at_first) + 1 if count else 0

    def _full_share(self) -> float:
        detail = self._gateway.detail()
        detail.start_perf_counters()
        detail.stop_perf_counters(0, 0)
        return detail.pc_input_buffers_full(self._index)

    def _copy(self, read: int, count: int, buffer_size: int) -> NDArray:
        """Nothing, unless the buffer has behaved as a ring of this size, mapped twice in a row."""
        base, item_bytes = self._buffer_address or _writers_address(self.feed), self.dtype.itemsize
        pointer, read_then = self._last_seen or (None, 0)
        if base is None or count >= _MOST_ITEMS or buffer_size * item_bytes % _PAGE_BYTES:
            return self.items[:0]
        if pointer and address_in(pointer, None) != base + read_then % buffer_size * item_bytes:
            return self.items[:0]
        address = base + read % buffer_size * item_bytes
        return gr.gateway.pointer_to_ndarray(address, self.dtype, count).copy()


def _writers_address(feed: Feed | None) -> int | None:
    if feed is None or feed.blocks[0] not in writers:
        return None
    pointers = writers[feed.blocks[0]].first_pointers
    return address_in(pointers[int(feed.port)], None) if pointers else None


def _wait_for_writer(feed: Feed | None) -> bool:
    """Whether the block before ours has done its last work. lock() does not wait for that."""
    if feed is None:
        return False
    name = feed.blocks[0]
    if name in writers:
        return writers[name].has_stopped.wait(10 * _PATIENCE_S)
    deadline = time.monotonic() + _PATIENCE_S
    # The scheduler names each thread after its block.
    while _has_thread(name.rstrip("0123456789")[:_THREAD_NAME_LETTERS]):
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_S)
    return True


def _has_thread(prefix: str) -> bool:
    for path in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):  # it has just ended
            if path.read_text().startswith(prefix):
                return True
    return False
