"""Makes a block's streams run on across lock() and unlock()."""

from typing import Any

from gnuradio import gr

from .backlog import Backlog, Writer, view, writers
from .wiring import Feed

# start() is called for a new run and for unlock() alike. Only for a new run, or a block that has
# just been added, does the scheduler first clear the block's "unaligned" count.
_WAS_RUNNING = 1


class ContinuousBlock(gr.gateway.gateway_block):
    """At unlock() GNU Radio counts items from 0 again, and discards those that were waiting.

    Here the counts and the tags' offsets go on, and the waiting input is served first. So use
    this class's methods, never the gateway's; and pass tags on by hand, with TPP_DONT.
    """

    _backlogs: tuple[Backlog, ...] = ()
    _written_before: tuple[int, ...] = ()
    _written_at_stop: tuple[int, ...] = ()

    def nitems_read(self, index: int) -> int:
        return self._backlogs[index].offset

    def nitems_written(self, index: int) -> int:
        return self._written_before[index] + self.gateway.nitems_written(index)

    def consume(self, index: int, count: int) -> None:
        self._backlogs[index].consume(count)

    def consume_each(self, count: int) -> None:
        for backlog in self._backlogs:
            backlog.consume(count)

    def get_tags_in_range(self, index: int, start: int, end: int, *key: Any) -> list[gr.tag_t]:
        return self._backlogs[index].tags(start, end, *key)

    def get_tags_in_window(self, index: int, start: int, end: int, *key: Any) -> list[gr.tag_t]:
        first = self.nitems_read(index)
        return self.get_tags_in_range(index, first + start, first + end, *key)

    def add_item_tag(self, index: int, offset: int, key: Any, value: Any, *source: Any) -> None:
        self.gateway.add_item_tag(index, offset - self._written_before[index], key, value, *source)

    def handle_forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        needed = self.forecast(noutput_items, ninputs)
        return [0 if len(b.items) else n for n, b in zip(needed, self._backlogs, strict=True)]

    def handle_general_work(
        self, noutput_items: int, counts: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        input_items = []
        for backlog, pointer, count in zip(self._backlogs, inputs, counts, strict=True):
            backlog.see(pointer)
            saved = backlog.items
            input_items.append(saved if len(saved) else view(pointer, backlog.dtype, count))
        self._as_writer.first_pointers = self._as_writer.first_pointers or outputs
        dtypes = self.out_sig().port_types(len(outputs))
        output_items = [view(p, t, noutput_items) for p, t in zip(outputs, dtypes, strict=True)]
        return self._call_work(noutput_items, input_items, output_items)

    def _call_work(self, most: int, input_items: list[Any], output_items: list[Any]) -> int:
        if not isinstance(self, gr.sync_block):
            return self.general_work(input_items, output_items)
        count = min([most, *map(len, input_items)])
        done = self.work([i[:count] for i in input_items], [o[:count] for o in output_items])
        self.consume_each(max(done, 0))
        return done

    def _feed(self, index: int) -> Feed | None:
        return self._backlogs[index].feed

    def _take_seams(self, count: int) -> list[int]:
        """Before which of the next ``count`` items an unlock() may have cost some."""
        seams = set()
        for backlog in self._backlogs:
            while backlog.seams and backlog.seams[0] < backlog.offset + count:
                seams.add(max(backlog.seams.popleft() - backlog.offset, 0))
        return sorted(seams)

    def _open_streams(self) -> bool:
        """Returns whether the run goes on, after unlock(), rather than begins."""
        resumes = self.gateway.unaligned() == _WAS_RUNNING
        self.gateway.set_unaligned(0)
        self.gateway.set_is_unaligned(False)
        self._as_writer = writers[self.alias()] = Writer()
        detail = self.gateway.detail()
        if resumes:
            self._written_before = self._written_at_stop
            for backlog in self._backlogs:
                backlog.resume(self)
        else:
            self._written_before = detail.noutputs() * (0,)
            dtypes = self.in_sig().port_types(detail.ninputs())
            self._backlogs = tuple(Backlog(self, *port) for port in enumerate(dtypes))
        return resumes

    def _catch_up(self) -> None:
        """The scheduler calls a sink only when its buffer has items, which may never be again."""
        while not self._written_before and self._backlogs:
            saved = [backlog.items for backlog in self._backlogs]
            count = min(map(len, saved))
            if not count or self._call_work(count, saved, []) <= 0:
                return

    def _close_streams(self) -> None:
        self._as_writer.has_stopped.set()
        self.gateway.set_unaligned(_WAS_RUNNING)
        self._written_at_stop = tuple(map(self.nitems_written, range(len(self._written_before))))
        for backlog in self._backlogs:
            backlog.save()
