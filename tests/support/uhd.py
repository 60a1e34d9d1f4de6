"""Simulated USRPs that hold a block to the contract of GNU Radio's UHD sink and source."""

import threading
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pmt
from gnuradio import blocks, gr

from support.air import delayed, padded
from support.flowgraphs import PATIENCE_S


class TimeSpec:
    """What ``get_time_now`` returns."""

    def __init__(self, seconds):
        self._seconds = seconds

    def get_full_secs(self):
        return int(self._seconds)

    def get_frac_secs(self):
        return float(self._seconds % 1)


class UsrpSink(gr.sync_block):
    """Takes timed bursts into ``bursts``, as (device time, samples).

    Whatever UHD would misread is listed in ``violations``. A burst that arrives less than
    ``latency`` seconds before its time is dropped and reported on ``async_msgs``. The clock is
    ``now``; it moves only when a test moves it, or by ``tick`` seconds each time it is read.
    """

    def __init__(self, rate=1e6, *, now=0, tick=0, latency=0.02):
        super().__init__("usrp_sink", [np.complex64], None)
        self.now = Fraction(now)
        self.latency = latency
        self.bursts = []
        self.dropped = []
        self.violations = []
        self._rate = Fraction(rate)
        self._tick = Fraction(tick)
        self._open = None
        self._busy_until = 0
        self._changed = threading.Condition()
        self.message_port_register_out(pmt.intern("async_msgs"))

    def get_time_now(self):
        with self._changed:
            self.now += self._tick
            return TimeSpec(self.now)

    def wait_for(self, count):
        """Blocks until so many bursts have been sent or dropped."""
        with self._changed:
            arrived = lambda: len(self.bursts) + len(self.dropped) >= count  # noqa: E731
            assert self._changed.wait_for(arrived, PATIENCE_S), self.violations

    def work(self, input_items, output_items):
        samples, first = input_items[0], self.nitems_read(0)
        tags = {}
        for tag in self.get_tags_in_window(0, 0, len(samples)):
            tags.setdefault(tag.offset - first, {})[pmt.symbol_to_string(tag.key)] = tag.value
        cuts = sorted({0, len(samples), *tags, *(offset + 1 for offset in tags)})
        with self._changed:
            for start, end in pairwise(cuts):
                self._take(samples[start:end].copy(), tags.get(start, {}))
            self._changed.notify_all()
        return len(samples)

    def _take(self, samples, tags):
        if "tx_sob" in tags or "tx_time" in tags:
            self._require(self._open is None, "a burst began inside another")
            self._require(_is_true(tags.get("tx_sob")), "tx_sob is not a true bool")
            self._open = self._start_time(tags.get("tx_time")), []
        if not self._require(self._open is not None, "samples outside a burst"):
            return
        self._require(np.abs(samples).max() <= 1, "a sample clips")
        self._open[1].append(samples)
        if "tx_eob" in tags:
            self._require(_is_true(tags["tx_eob"]), "tx_eob is not a true bool")
            self._finish(self._open[0], np.concatenate(self._open[1]))
            self._open = None

    def _start_time(self, value):
        is_pair = value is not None and pmt.is_tuple(value) and pmt.length(value) == 2
        seconds, fraction = (pmt.tuple_ref(value, i) if is_pair else pmt.PMT_NIL for i in (0, 1))
        well_formed = pmt.is_uint64(seconds) and pmt.is_real(fraction)
        if not self._require(well_formed, "tx_time is not a tuple (uint64, double)"):
            return self.now
        self._require(0 <= pmt.to_double(fraction) < 1, "tx_time's fraction is out of range")
        return pmt.to_uint64(seconds) + Fraction(pmt.to_double(fraction))

    def _finish(self, start, samples):
        if start < self.now + self.latency:
            self.dropped.append((start, samples))
            codes = pmt.list1(pmt.intern("time_error"))
            body = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), codes)
            body = pmt.dict_add(body, pmt.intern("channel"), pmt.from_uint64(0))
            self.message_port_pub(
                pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), body)
            )
            return
        self._require((self._busy_until - start) * self._rate < 0.01, "bursts overlap")
        self._busy_until = start + len(samples) / self._rate
        self.bursts.append((start, samples))

    def _require(self, holds, violation):
        if not holds:
            self.violations.append(violation)
        return holds


def _is_true(value):
    return value is not None and pmt.is_bool(value) and pmt.to_bool(value)


def on_air(bursts, start, count, *, rate=1e6, filter_delay=0):
    """``count`` samples from device time ``start``, as a radio on the same clock receives them."""
    air = np.zeros(count, np.complex128)
    for time, samples in bursts:
        whole, fraction = divmod((time - start) * Fraction(rate) + Fraction(filter_delay), 1)
        shifted = delayed(padded(samples, 0, 64), float(fraction))
        assert 0 <= whole <= count - len(shifted), "a burst lies outside the samples"
        air[whole : whole + len(shifted)] += shifted
    return air


def stream_tag(offset, key, value):
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = offset, pmt.intern(key), value
    return tag


def source_tags(offset, time, rate=1e6):
    """What a UHD source puts on its first sample, and after an overflow or a retune."""
    stamp = pmt.make_tuple(pmt.from_uint64(int(time)), pmt.from_double(float(time % 1)))
    return [
        stream_tag(offset, "rx_time", stamp),
        stream_tag(offset, "rx_rate", pmt.from_double(rate)),
        stream_tag(offset, "rx_freq", pmt.from_double(915e6)),
    ]


def usrp_source(air, start=0, *, rate=1e6, overflows=()):
    """Plays ``air`` from device time ``start``. ``overflows`` lists (first lost sample, count)."""
    pieces, tags, resume, offset = [], [], 0, 0
    for first_lost, count in [*overflows, (len(air), 0)]:
        tags += source_tags(offset, start + resume / Fraction(rate), rate)
        pieces.append(air[resume:first_lost])
        offset += len(pieces[-1])
        resume = first_lost + count
    return blocks.vector_source_c(np.concatenate(pieces).astype(np.complex64), False, 1, tags)
