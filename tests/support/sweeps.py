"""Compares sweeps, and runs a real Dask cluster on loopback."""

import contextlib
import csv
import json
import subprocess
import sys
import time

DEADLINE_SECONDS = 300  # only ends a test that would otherwise hang


def counts(rows):
    """All that the seed decides. Sums of floats are left out: their order is free."""
    names = ("m", "users", "snr_db", "channel", "algorithm", "slots")
    names += ("found_count", "false_id_count", "false_slots", "overloaded")
    return [tuple(getattr(row, name) for name in names) for row in rows]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def read_csv(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def _wait_for(condition, process):
    """The first true value of ``condition()``, which ``process`` is to bring about."""
    deadline = time.monotonic() + DEADLINE_SECONDS
    while not (value := condition()):
        assert process.poll() is None, "the process ended first"
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


class Cluster:
    """A scheduler and its workers, each a process of its own."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self._file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0")
        self.address = _wait_for(self._address, self.scheduler)

    def add_workers(self, count):
        from distributed import Client

        options = ("--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder))
        workers = [self._start("worker", *options) for _ in range(count)]
        with Client(self.address, timeout=DEADLINE_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=DEADLINE_SECONDS)
        return workers

    def _address(self):
        with contextlib.suppress(OSError, ValueError):
            return json.loads(self._file.read_text())["address"]

    def _start(self, role, *options):
        process = subprocess.Popen(
            [
                *(sys.executable, "-m", "dask", role, *options),
                *("--scheduler-file", str(self._file), "--host", "127.0.0.1"),
                *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            ],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process
