"""The tag that takes slot_sync's measurement of the noise to slot_detector."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from rmaccess._internal import Measurement

#: Its value is private, and may change from release to release.
MEASUREMENT_TAG = pmt.intern("rm_measurement")


def to_tag(measurement: Measurement, chips: NDArray[np.complex64]) -> Any:
    vectors = np.concatenate(
        [chips[..., 0].ravel(), measurement.scrambling, measurement.silence.ravel()]
    )
    numbers = [
        measurement.silence_length,
        measurement.subcarrier_hz,
        measurement.cfo_hz,
        measurement.full_scale_db,
    ]
    return pmt.make_tuple(
        pmt.init_c32vector(len(vectors), vectors.tolist()),
        pmt.init_f64vector(len(numbers), numbers),
    )


def from_tag(value: Any, chips: NDArray[np.complex64]) -> Measurement | None:
    """None if a block on the way has changed the chips, for which it then no longer holds."""
    vectors = np.array(pmt.c32vector_elements(pmt.tuple_ref(value, 0)), np.complex64)
    count, firsts = chips.shape[-1], chips[..., 0].ravel().tolist()
    marks, vectors = vectors[: len(firsts)], vectors[len(firsts) :]
    if len(vectors) != count + chips.size or marks.tolist() != firsts:
        return None
    length, *scales = pmt.f64vector_elements(pmt.tuple_ref(value, 1))
    return Measurement(vectors[count:].reshape(-1, count), length, vectors[:count], *scales)
