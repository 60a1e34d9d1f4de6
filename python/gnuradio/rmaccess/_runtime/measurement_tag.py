"""The tag that takes slot_sync's measurement of the noise to slot_detector."""

import ctypes
import struct
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from rmaccess._internal import Measurement

from .backlog import address_in

#: Its value is private, and may change from release to release.
MEASUREMENT_TAG = pmt.intern("rm_measurement")


_NUMBERS = struct.Struct("5d")
_ITEM_BYTES = 16


def _address(vector: Any) -> int:
    """PMT's own functions would copy to and from Python one element at a time."""
    return address_in(pmt.uniform_vector_writable_elements(vector, 0), None)


def to_tag(measurement: Measurement, chips: NDArray[np.complex64], stream_s: float) -> Any:
    """``stream_s`` is the time of the slot, counted in the samples that have arrived."""
    numbers = _NUMBERS.pack(
        stream_s,
        measurement.silence_length,
        measurement.subcarrier_hz,
        measurement.cfo_hz,
        measurement.full_scale_db,
    )
    arrays = measurement.scrambling, measurement.silence, chips[..., 0]
    data = numbers + b"".join(array.tobytes() for array in arrays)
    vector = pmt.make_c64vector(-(-len(data) // _ITEM_BYTES), 0)
    ctypes.memmove(_address(vector), data, len(data))
    return vector


def from_tag(vector: Any, chips: NDArray[np.complex64]) -> tuple[Measurement | None, float]:
    """None if a block on the way has changed the chips, for which it then no longer holds."""
    count, marks = chips.shape[-1], chips[..., 0].tobytes()
    size = _NUMBERS.size + count * chips.itemsize + chips.nbytes + len(marks)
    if not pmt.is_c64vector(vector) or pmt.length(vector) != -(-size // _ITEM_BYTES):
        return None, 0
    data = ctypes.string_at(_address(vector), size)
    stream_s, length, *scales = _NUMBERS.unpack_from(data)
    if not data.endswith(marks):
        return None, stream_s
    rows = np.frombuffer(data, np.complex64, count + chips.size, _NUMBERS.size).reshape(-1, count)
    return Measurement(rows[1:], length, rows[0], *scales), stream_s
