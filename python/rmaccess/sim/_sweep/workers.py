"""Where a sweep's slots are measured: on this machine's threads, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Collection, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol

from ... import __version__
from ..._internal import KnownIds, check_int
from .point import NamedIds, Point, known_ids_of, measure
from .tally import Tally

MAX_THREADS = 1024
CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60
_POLL_SECONDS = 1
_NAP_SECONDS = 0.01


class Task(Protocol):
    """What the futures of Python and of Dask have in common."""

    def done(self) -> bool: ...

    def result(self) -> Tally: ...


class Workers(Protocol):
    threads: int

    def submit(self, point: Point, start: int, stop: int) -> Task: ...

    def wait(self, running: Collection[Task]) -> None:
        """Returns after a moment, or sooner if one of them is done."""

    def result(self, done: Task) -> Tally: ...


@contextmanager
def open_workers(threads: int | None, scheduler: str | None) -> Iterator[Workers]:
    if scheduler is None:
        threads = _usable_cores() if threads is None else threads
        local = _Threads(check_int("threads", threads, 1, MAX_THREADS))
        try:
            yield local
        finally:
            local.pool.shutdown(cancel_futures=True)
    elif threads is not None:
        raise ValueError("give threads or a scheduler, not both: Dask's workers have their own")
    else:
        client = _connect(scheduler)
        try:
            yield _Cluster(client, scheduler)
        finally:
            client.close()


class _Threads:
    """The kernel and NumPy release the GIL. Unlike processes, threads need no main guard."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.pool = futures.ThreadPoolExecutor(threads, "rmaccess-sweep")

    def submit(self, point: Point, start: int, stop: int) -> Task:
        return self.pool.submit(measure, point, start, stop)

    def wait(self, running: Collection[Any]) -> None:
        futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED)

    def result(self, done: Task) -> Tally:
        return done.result()


class _Cluster:
    """Workers may come and go: Dask gives a lost worker's tasks to another."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._lists: dict[str, Any] = {}
        self._last_poll = self._last_worker = time.monotonic()
        self._count_threads()

    def submit(self, point: Point, start: int, stop: int) -> Task:
        with self._explained():
            # A list of IDs goes to the cluster once, and not with each task.
            if (name := point.known_ids) and name not in self._lists:
                self._lists[name] = self._client.submit(_unchanged, known_ids_of(point), pure=False)
            bare, ids = replace(point, known_ids=None), name and self._lists[name]
            return self._client.submit(
                _measure_alike, __version__, bare, ids, start, stop, pure=False
            )

    def wait(self, running: Collection[Task]) -> None:
        if running:
            time.sleep(_NAP_SECONDS)  # Dask's own wait works only for the default client
        if time.monotonic() - self._last_poll >= _POLL_SECONDS:
            self._count_threads()

    def result(self, done: Task) -> Tally:
        with self._explained():
            return done.result()

    def _count_threads(self) -> None:
        with self._explained():
            threads = sum(self._client.nthreads().values())
        self._last_poll = time.monotonic()
        if threads:
            self._last_worker = self._last_poll
        elif self._last_poll - self._last_worker > NO_WORKER_SECONDS:
            raise ConnectionError(
                f"the Dask scheduler at {self._address} has had no worker for "
                f"{NO_WORKER_SECONDS} s; start one with `dask worker {self._address}`, then resume"
            )
        self.threads = max(threads, 1)  # a waiting task is what makes an adaptive cluster grow

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Dask reports a lost scheduler or a broken worker with errors of many kinds."""
        try:
            yield
        except Exception as error:
            raise ConnectionError(
                f"the Dask cluster at {self._address} failed ({error!r}); check that its scheduler "
                f"is up and that all its machines have rmaccess {__version__}, then resume"
            ) from error


def _unchanged(value: object) -> object:
    return value


def _measure_alike(
    version: str, point: Point, ids: KnownIds | None, start: int, stop: int
) -> Tally:
    if version != __version__:
        raise ValueError(f"a worker has rmaccess {__version__}")
    return measure(replace(point, known_ids=NamedIds.of(ids) if ids else None), start, stop)


def _connect(address: str) -> Any:
    if not isinstance(address, str) or not address.rpartition(":")[2].isdigit():
        raise ValueError(f"scheduler must be an address such as tcp://HOST:8786, not {address!r}")
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        if error.name not in ("dask", "distributed"):
            raise
        raise ValueError(
            "a scheduler needs Dask, from the extra `cluster`: pip install 'dask[distributed]'"
        ) from None
    client: futures.Future[Any] = futures.Future()

    def connect() -> None:
        try:
            client.set_result(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            client.set_exception(error)

    # Dask's own timeout does not cover a port that accepts the call and then stays silent.
    threading.Thread(target=connect, daemon=True).start()
    try:
        return client.result(CONNECT_SECONDS + _POLL_SECONDS)
    except Exception as error:
        cause = str(error) or "no answer; is that its port (usually 8786), not its dashboard's?"
        raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {cause}") from error


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
