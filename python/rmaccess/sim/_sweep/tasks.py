"""Cuts points into tasks, keeps the workers busy, and saves the sums as they come."""

import heapq
import time
from collections import deque
from collections.abc import Callable, Iterator

from .point import Point, batch_slots
from .tally import Tally
from .workers import Task, Workers

Progress = Callable[[int, int], object]

_TASK_SECONDS = 0.25  # long beside the cost of handing a task out, short beside a user's patience
_MAX_TASKS_PER_SECOND = 100  # on a large cluster tasks grow, so that one client keeps up
_FIRST_TASK_SLOTS = 2
_TASK_GROWTH = 16  # a task has at most this many times the slots whose cost is known
_MAX_TASK_CHIPS = 1 << 24  # bounds the time that making the slots takes
_RUNNING_PER_THREAD = 2
_WAITING_PER_THREAD = 32
_SAVE_SECONDS = 1
_MAX_SAVING_SHARE = 0.05


def run(
    tallies: dict[Point, Tally],
    workers: Workers,
    save: Callable[[], None],
    progress: Progress | None,
) -> None:
    """Brings every tally up to its point's trials. It saves on the way out, whatever the reason."""
    total = sum(point.trials for point in tallies)
    done = sum(tally.slots for tally in tallies.values())
    next_save = 0.0
    try:
        if progress:
            progress(done, total)
        for point, tally in _results(_tasks(tallies, workers), workers):
            tallies[point] += tally
            done += tally.slots
            if (began := time.monotonic()) >= next_save:
                save()
                next_save = began + max(
                    _SAVE_SECONDS, (time.monotonic() - began) / _MAX_SAVING_SHARE
                )
            if progress:
                progress(done, total)
    finally:
        save()


def _results(
    tasks: Iterator[tuple[Point, int, int]], workers: Workers
) -> Iterator[tuple[Point, Tally]]:
    """In the order of the tasks: what is saved is then always a point's first so many slots."""
    waiting: deque[tuple[Point, Task]] = deque()
    while True:
        while waiting and waiting[0][1].done():
            point, future = waiting.popleft()
            yield point, workers.result(future)
        running = [future for _, future in waiting if not future.done()]
        while (
            len(running) < _RUNNING_PER_THREAD * workers.threads
            and len(waiting) < _WAITING_PER_THREAD * workers.threads
            and (task := next(tasks, None))
        ):
            running.append(workers.submit(*task))
            waiting.append((task[0], running[-1]))
        if not waiting:
            return
        workers.wait(running)


def _tasks(tallies: dict[Point, Tally], workers: Workers) -> Iterator[tuple[Point, int, int]]:
    """The point that is furthest behind goes next, so a sweep cut short has all of its curves."""
    queue = [
        (tally.slots / point.trials, order, tally.slots, point)
        for order, (point, tally) in enumerate(tallies.items())
        if tally.slots < point.trials
    ]
    heapq.heapify(queue)
    while queue:
        _, order, start, point = heapq.heappop(queue)
        stop = min(start + _task_slots(point, tallies[point], workers.threads), point.trials)
        if stop < point.trials:
            # Ending with a batch spares the next task from making that batch again.
            if stop - start > batch_slots(point):
                stop -= stop % batch_slots(point)
            heapq.heappush(queue, (stop / point.trials, order, stop, point))
        yield point, start, stop


def _task_slots(point: Point, so_far: Tally, threads: int) -> int:
    if not so_far.seconds:
        return _FIRST_TASK_SLOTS
    seconds = max(_TASK_SECONDS, threads / _MAX_TASKS_PER_SECOND)
    in_time = int(seconds * so_far.slots / so_far.seconds)
    in_chips = (_MAX_TASK_CHIPS >> point.m) // max(point.users, 1)
    return max(1, min(in_time, in_chips, _TASK_GROWTH * so_far.slots))
