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
_TX_COMMAND = pmt.intern("tx_command")
_TIME_SPEC = pmt.intern("time_spec")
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


def tag_first_burst(block: gr.gateway.gateway_block, offset: int) -> None:
    """Makes the sink hand this burst to UHD in two sends, by a command that does nothing.

    A sink without a length tag starts with an empty send, whose flags UHD puts in place of the
    next one's. If that held the whole burst, the burst would lose its end, and the next its time.
    """
    block.add_item_tag(0, offset + 1, _TX_COMMAND, pmt.make_dict())


def tag_burst_end(block: gr.gateway.gateway_block, offset: int) -> None:
    """``offset`` is the burst's last sample."""
    block.add_item_tag(0, offset, _TX_EOB, pmt.PMT_T)


def uhd_event_time(message: Any) -> Fraction | None:
    """The device time in a message that ``uhd_events`` has read."""
    time = pmt.dict_ref(pmt.cdr(message), _TIME_SPEC, pmt.PMT_NIL)
    return to_seconds(pmt.to_python(time)) if pmt.is_pair(time) else None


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
