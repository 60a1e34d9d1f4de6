import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import rmaccess as rm
from support.detection import gains


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: rm.sequence(2**28, 8), ValueError, "from 0 to 268435455"),
        (lambda: rm.sequence(-1, 8), ValueError, "from 0 to 268435455"),
        (lambda: rm.sequence(5.0, 8), TypeError, "integer from 0 to 268435455"),
        (lambda: rm.sequence(True, 8), TypeError, "integer"),
        (lambda: rm.sequence(1, 3), ValueError, "from 4 to 11"),
        (lambda: rm.sequence(1, 8, id_mapping="x"), ValueError, "'spread', 'paper'"),
        (lambda: rm.sequences(np.array([2**63], np.uint64), 11), ValueError, "from 0 to"),
        (lambda: rm.sequences(5, 8), TypeError, "list of integers"),
        (lambda: rm.id_count(12), ValueError, "from 4 to 11"),
        (lambda: rm.Detector(8.0), TypeError, "from 4 to 11"),
        (lambda: rm.Detector(8, "fast"), TypeError, "Ensemble"),
        (lambda: rm.Detector(8, false_alarm=0), ValueError, "above 0 and below 1"),
        (lambda: rm.Detector(8, noise_power=np.nan), ValueError, "finite"),
        (lambda: rm.Detector(8, noise_power=-1), ValueError, "at least 0"),
        (lambda: rm.Detector(8, max_delay=65), ValueError, "at most 64"),
        (lambda: rm.Detector(8, rm.Iterative(), max_delay=1), ValueError, "only Ensemble"),
        (lambda: rm.Detector(8, threads=0), ValueError, "from 1 to 256"),
        (lambda: rm.Detector(8, rm.LayerByLayer((129,))), ValueError, "from 1 to 128"),
        (lambda: rm.Detector(4, rm.LayerByLayer((1,) * 4)), ValueError, "from 0 to 3 entries"),
        (lambda: rm.Detector(4, rm.Successive(max_users=17)), ValueError, "from 1 to 16"),
        (lambda: rm.LayerByLayer((0,)), ValueError, "at least 1"),
        (lambda: rm.LayerByLayer(4), TypeError, "sequence of integers"),
        (lambda: rm.LayerByLayer((128, 64, 32)), ValueError, "from 1 to 65536"),
        (lambda: rm.ShiftMultiply(0), ValueError, "from 1 to 1024"),
        (lambda: rm.Iterative(rm.Ensemble()), TypeError, "LayerByLayer"),
        (lambda: rm.Iterative(iterations=0), ValueError, "from 1 to 1000"),
        (lambda: rm.Ensemble("best"), ValueError, "'fast', 'balanced', 'thorough'"),
        (lambda: rm.Detector(8).detect(np.ones(255)), ValueError, r"shape \(256,\)"),
        (lambda: rm.Detector(8).detect(np.ones((1, 256))), ValueError, r"shape \(256,\)"),
        (lambda: rm.Detector(8).detect_batch(np.ones(256)), ValueError, r"shape \(n, 256\)"),
        (lambda: rm.Detector(4).detect_batch([[1] * 16, [1]]), ValueError, "unequal length"),
        (lambda: rm.Detector(4).detect(["1"] * 16), TypeError, "real or complex numbers"),
    ],
)
def test_bad_arguments_are_refused_with_the_allowed_range(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "convert",
    [
        lambda chips: chips.tolist(),
        lambda chips: chips.astype(np.float64),
        lambda chips: chips.astype(np.int8),
        lambda chips: chips.astype(">c16"),
        lambda chips: np.repeat(chips.astype(np.complex64), 3)[::3],
        lambda chips: np.frombuffer(b"." + chips.astype("c8").tobytes(), "c8", offset=1),
    ],
)
def test_any_numeric_array_works(convert):
    result = rm.Detector(np.int64(8)).detect(convert(rm.sequence(np.uint64(77), 8)))
    assert gains(result) == {77: 1}
    (user,) = result.users
    assert (type(user.id), user.taps.dtype, user.delays.tolist()) == (int, np.complex64, [0])


def test_a_batch_is_a_sequence():
    detector = rm.Detector(6)
    batch = detector.detect_batch(np.asfortranarray(rm.sequences([3, 4, 5], 6)))
    assert [slot.users[0].id for slot in batch] == batch.user_ids.tolist() == [3, 4, 5]
    assert batch[-1] == batch[2] != batch[1]
    assert batch[1:] == [batch[1], batch[2]]
    with pytest.raises(IndexError, match="no slot 3"):
        batch[3]
    assert len(detector.detect_batch([])) == len(detector.detect_batch(np.empty((0, 64)))) == 0


@given(
    arrays.arrays(np.complex64, (2, 32)),
    st.sampled_from([rm.Ensemble("fast"), rm.Iterative(max_users=32), rm.ShiftMultiply()]),
    st.sampled_from([None, 0, 1e300]),
)
def test_any_samples_give_a_sound_result(slots, algorithm, noise_power):
    batch = rm.Detector(5, algorithm, noise_power=noise_power).detect_batch(slots)
    assert np.array_equal(batch.invalid, ~np.isfinite(slots).all(axis=1))
    assert np.isfinite([*batch.noise_power, *batch.snr_db, *batch.margin_db]).all()


def test_ctrl_c_ends_a_long_batch():
    # Far too many to finish: every slot takes the whole budget.
    slots = np.random.default_rng(1).standard_normal((20_000, 256)).astype(np.complex64)
    detector = rm.Detector(8, rm.Ensemble("thorough"), noise_power=1e-6, threads=2)
    interrupt = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):  # noqa: PT012
            interrupt.start()
            detector.detect_batch(slots)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert gains(detector.detect(rm.sequence(3, 8))) == {3: 1}


def test_the_library_needs_no_gnu_radio():
    program = "import sys; sys.modules['gnuradio'] = None; import rmaccess.air, rmaccess.sim"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
