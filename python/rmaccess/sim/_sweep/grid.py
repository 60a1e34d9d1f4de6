"""Monte Carlo sweeps over a grid of settings."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ... import Algorithm
from ..._internal import MAX_M, check_known_ids, write_whole
from ..channels import Channel
from . import store
from .point import NamedIds, Point, detector_for, known_ids_of
from .rows import SweepRow, rows_csv, rows_of
from .tally import Tally
from .tasks import Progress, run
from .workers import Workers, open_workers

MAX_POINTS = 10_000
STATE_FILE, CSV_FILE, PLOT_FILE = "sweep.json", "sweep.csv", "sweep.png"

Report = Callable[[list[SweepRow]], bytes]


def sweep(
    m: int | Iterable[int] = 8,
    users: int | Iterable[int] = 8,
    snr_db: float | Iterable[float] = 20.0,
    algorithm: Algorithm | str | Iterable[Algorithm | str] = "ensemble:balanced",
    channel: Channel | str | Iterable[Channel | str] = "rayleigh",
    *,
    antennas: int | Iterable[int] = 1,
    trials: int = 1000,
    seed: int = 0,
    false_alarm: float | None = 1e-3,
    known_noise: bool = False,
    id_mapping: str = "spread",
    known_ids: Iterable[int] | None = None,
    payload_bytes: int = 0,
    payload_symbols: int | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[SweepRow]:
    """Measures every combination of the first five arguments, each one value or several.

    All algorithms see the same slots, and the counts depend on nothing but the settings and seed.

    Args:
        algorithm: Objects, or names such as "iterative:list=4". A name without "max-users" is
            told the number of users. Ensemble searches the channel's range of delays.
        channel: Objects, or names such as "rayleigh:paths=3:max-delay=16".
        antennas: One count, or several to combine with the rest. They fade independently.
        trials: Slots for each combination.
        known_noise: Tell the detectors the noise power.
        known_ids: The users are drawn from these, and the detectors are told them.
        payload_bytes: Each user also sends so many random bytes, and rows give the share delivered.
        payload_symbols: As for a Detector.
        out: A folder for sweep.json, sweep.csv and sweep.png. The same call resumes from it.
        force: Discard those three files and start afresh.
        threads: By default, one for each core.
        scheduler: The address of a Dask scheduler to run on, in place of this machine.
        progress: Called now and then with the slots done and the slots in all.
    """
    axes = {
        "m": m,
        "channel": channel,
        "antennas": antennas,
        "algorithm": algorithm,
        "snr_db": snr_db,
        "users": users,
    }
    points = _grid(
        axes,
        false_alarm=false_alarm,
        known_noise=known_noise,
        id_mapping=id_mapping,
        known_ids=None if known_ids is None else _named(known_ids),
        payload_bytes=payload_bytes,
        payload_symbols=payload_symbols,
        seed=seed,
        trials=trials,
    )
    with open_workers(threads, scheduler) as workers:
        if out is None:
            tallies = dict.fromkeys(points, Tally())
            run(tallies, workers, lambda: None, progress)
            return rows_of(tallies)
        from .plots import sweep_png

        return run_in_folder(
            points,
            workers,
            Path(out) / STATE_FILE,
            running_reports={CSV_FILE: rows_csv},
            final_reports={PLOT_FILE: sweep_png},
            force=force,
            progress=progress,
        )


def load_sweep(path: str | os.PathLike[str]) -> list[SweepRow]:
    """The results so far of the sweep that is saved in this folder, or in this JSON file."""
    path = Path(path)
    return rows_of(store.load(path / STATE_FILE if path.is_dir() else path))


def run_in_folder(
    points: Sequence[Point],
    workers: Workers,
    state: Path,
    *,
    running_reports: Mapping[str, Report],
    final_reports: Mapping[str, Report],
    force: bool,
    progress: Progress | None,
) -> list[SweepRow]:
    """Starts or resumes the run that ``state`` records, and writes its reports beside that file.

    A run that had finished before writes only the reports that are missing.
    """
    folder = state.parent
    reports = {folder / name: make for name, make in {**running_reports, **final_reports}.items()}
    with store.locked(folder):
        if force:
            _discard([*reports, state])
        if state.exists():
            tallies = store.resume(state, points)
        else:
            store.refuse_existing([state, *reports])
            tallies = dict.fromkeys(points, Tally())
            store.save(state, tallies)

        def save() -> None:
            # The state goes last, so that a run which it calls finished has its whole reports.
            for name, make in running_reports.items():
                write_whole(folder / name, make(rows_of(tallies)))
            store.save(state, tallies)

        if not store.finished(tallies):
            store.refuse_existing([folder / name for name in final_reports])
            run(tallies, workers, save, progress)
        rows = rows_of(tallies)
        for path, make in reports.items():
            if not os.path.lexists(path):
                write_whole(path, make(rows))
    return rows


def _discard(paths: Sequence[Path]) -> None:
    for path in paths:
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder, not a file")
    for path in paths:
        path.unlink(missing_ok=True)


def _named(known_ids: Iterable[int]) -> NamedIds:
    """Each point's detector checks them against its own m."""
    if not (ids := check_known_ids(known_ids, MAX_M, "spread")):
        raise ValueError("known_ids must have at least one ID")
    return NamedIds.of(ids)


def _grid(axes: Mapping[str, object], **shared: Any) -> list[Point]:
    """Every setting is checked here, before anything is written or run."""
    values = [_values(name, axis) for name, axis in axes.items()]
    if math.prod(map(len, values)) > MAX_POINTS:
        raise ValueError(f"a sweep must have at most {MAX_POINTS} points; split this one up")
    points = dict.fromkeys(
        Point(**dict(zip(axes, combination, strict=True)), **shared)
        for combination in itertools.product(*values)
    )
    for point in {(p.m, p.algorithm, p.channel, p.antennas): p for p in points}.values():
        detector_for(point)
    for point in points:
        if (ids := known_ids_of(point)) and point.users > len(ids):
            raise ValueError(f"{point.users} users cannot be drawn from {len(ids)} known IDs")
    return list(points)


def _values(name: str, axis: Any) -> list[Any]:
    if isinstance(axis, str) or not isinstance(axis, Iterable):
        return [axis]
    values = list(itertools.islice(axis, MAX_POINTS + 1))
    if not values:
        raise ValueError(f"{name} must have at least one value")
    return values
