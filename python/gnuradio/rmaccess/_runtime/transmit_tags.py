"""What UHD's sink wants on a timed burst, and what it says back."""

import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import pmt
from gnuradio import gr

from rmaccess._internal import to_seconds, to_timestamp

#: Returns the device's time: a ``uhd.time_spec``, (whole seconds, fraction), or seconds.
Clock = Callable[[], Any]

_TX_TIME = pmt.intern("tx_time")
_TX_SOB = pmt.intern("tx_sob")
_TX_EOB = pmt.intern("tx_eob")
_ASYNC_MESSAGE = pmt.intern("uhd_async_msg")
_EVENT_CODE = pmt.intern("event_code")


def host_clock() -> Fraction:
    return Fraction(time.time_ns(), 10**9)


def read_clock(clock: Clock) -> Fraction:
    now = clock()
    if hasattr(now, "get_full_secs"):
        now = now.get_full_secs(), now.get_frac_secs()
    return to_seconds(now)


def tag_burst_start(block: gr.gateway.gateway_block, offset: int, start: Fraction) -> None:
    seconds, fraction = to_timestamp(start)
    block.add_item_tag(0, offset, _TX_SOB, pmt.PMT_T)
    block.add_item_tag(
        0, offset, _TX_TIME, pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    )


def tag_burst_end(block: gr.gateway.gateway_block, offset: int) -> None:
    """``offset`` is the burst's last sample."""
    block.add_item_tag(0, offset, _TX_EOB, pmt.PMT_T)


def uhd_events(message: Any) -> list[str]:
    """The event codes in a message from a sink's port ``async_msgs``, such as "time_error"."""
    is_async = pmt.is_pair(message) and pmt.eq(pmt.car(message), _ASYNC_MESSAGE)
    if not (is_async and pmt.is_dict(pmt.cdr(message))):
        raise ValueError("it is not a uhd_async_msg")
    codes = pmt.dict_ref(pmt.cdr(message), _EVENT_CODE, pmt.PMT_NIL)
    events = []
    while pmt.is_pair(codes):
        events.append(pmt.write_string(pmt.car(codes)))
        codes = pmt.cdr(codes)
    return events if pmt.is_null(codes) else [pmt.write_string(codes)]
