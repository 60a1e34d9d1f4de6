"""The detector's threads."""

import os
import time

import rmaccess as rm
from rmaccess import sim


def thread_ids():
    return set(os.listdir("/proc/self/task"))


def test_threads_stay_alive_between_batches_and_end_with_their_detector():
    slots, _ = sim.make_slots(8, 12, 2, seed=1)
    before, detector = thread_ids(), rm.Detector(8, threads=3)
    detector.detect_batch(slots)
    crew = thread_ids() - before
    detector.detect_batch(slots)
    assert len(crew) == 2
    assert thread_ids() - before == crew
    del detector
    for _ in range(1000):  # a joined thread is listed for a moment longer
        time.sleep(0.01 if crew & thread_ids() else 0)
    assert not crew & thread_ids()


def test_a_forked_child_has_threads_of_its_own():
    slots, _ = sim.make_slots(8, 12, 2, seed=1)
    detector = rm.Detector(8, threads=3)
    expected = list(detector.detect_batch(slots))
    if not (child := os.fork()):
        same = list(detector.detect_batch(slots)) == expected and len(thread_ids()) == 3
        del detector
        os._exit(not same)
    assert os.waitpid(child, 0)[1] == 0
