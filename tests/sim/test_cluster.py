import contextlib
import socket
import sys

import pytest

from rmaccess import sim
from rmaccess.sim._sweep import workers
from support.sweeps import DEADLINE_SECONDS, Cluster, contents, counts

pytest.importorskip("distributed")

SETTINGS = {
    "users": [0, 12, 18],
    "algorithm": ["fast", "iterative"],
    "trials": 1500,
    "seed": 5,
}


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", DEADLINE_SECONDS)
    with contextlib.ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def kill_midway(process):
    """A progress callback. Tasks are handed out between its calls, so work is left after it."""

    def progress(done, total):
        if done > total / 50 and process.poll() is None:
            process.kill()
            process.wait()
            progress.killed_at = done / total

    return progress


def test_counts_survive_the_death_of_a_worker(cluster):
    victim, _ = cluster.add_workers(2)
    progress = kill_midway(victim)
    rows = sim.sweep(**SETTINGS, scheduler=cluster.address, progress=progress)
    assert progress.killed_at < 0.5
    assert counts(rows) == counts(sim.sweep(**SETTINGS, threads=1))


def test_a_sweep_that_loses_its_scheduler_resumes_locally(cluster, tmp_path, monkeypatch):
    cluster.add_workers(1)
    # Dask may spend the whole timeout on trying to reconnect.
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 10)
    out = tmp_path / "out"
    with pytest.raises(ConnectionError, match="check that its scheduler is up"):
        sim.sweep(
            **SETTINGS, out=out, scheduler=cluster.address, progress=kill_midway(cluster.scheduler)
        )
    assert 0 < sum(row.slots for row in sim.load_sweep(out)) < 6 * 1500
    assert counts(sim.sweep(**SETTINGS, out=out)) == counts(sim.sweep(**SETTINGS))


def test_a_cluster_without_fit_workers_is_named(cluster, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(workers, "NO_WORKER_SECONDS", 0.5)
        with pytest.raises(ConnectionError, match="has had no worker"):
            sim.sweep(trials=1, scheduler=cluster.address)
    cluster.add_workers(1)
    monkeypatch.setattr(workers, "__version__", "99")
    with pytest.raises(ConnectionError, match=r"a worker has rmaccess .* have rmaccess 99"):
        sim.sweep(trials=1, scheduler=cluster.address)


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_leaves_results_whole(tmp_path, monkeypatch, listening):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    sim.sweep(trials=2, out=tmp_path)
    before = contents(tmp_path)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"cannot reach a Dask scheduler at {address}"):
            sim.sweep(trials=2, out=tmp_path, force=True, scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(ValueError, match="extra `cluster`"):
            sim.sweep(trials=2, scheduler=address)
        with pytest.raises(ValueError, match="not both"):
            sim.sweep(trials=2, scheduler=address, threads=2)
    assert contents(tmp_path) == before
