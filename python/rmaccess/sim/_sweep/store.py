"""A sweep's progress on disk: one JSON file, replaced whole, so a kill never leaves half of it."""

import fcntl
import json
import logging
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from ... import __version__
from ..._internal import write_whole
from .point import Point
from .rows import without_unused
from .tally import Tally

FORMAT = "rmaccess-sweep"
VERSION = 4
_VALUES_SHOWN = 8
_START_AFRESH = "choose another folder, or start afresh with --force"

_logger = logging.getLogger(__name__)


def save(path: Path, tallies: Mapping[Point, Tally]) -> None:
    entries = [
        {"settings": without_unused(vars(point), point), "sums": without_unused(vars(tally), point)}
        for point, tally in tallies.items()
    ]
    version = max(map(_least_version, tallies))
    document = {"format": FORMAT, "version": version, "rmaccess": __version__, "points": entries}
    write_whole(path, json.dumps(document).encode() + b"\n")


def _least_version(point: Point) -> int:
    """A sweep is saved in the lowest version that holds it."""
    if point.known_ids or point.id_mapping.startswith("dg"):
        return 4
    return 3 if point.antennas > 1 else 2 if point.payload_bytes else 1


def load(path: Path) -> dict[Point, Tally]:
    return _tallies(_document(path), path)


def resume(path: Path, points: Collection[Point]) -> dict[Point, Tally]:
    """What is saved for exactly these points."""
    document = _document(path)
    saved = _tallies(document, path)
    if saved.keys() != set(points):
        raise ValueError(
            f"{path} holds a run with other settings ({_differences(saved, points)}); "
            f"repeat those to resume it, {_START_AFRESH}"
        )
    if document.get("rmaccess") != __version__ and not finished(saved):
        _logger.warning(
            "%s was begun with rmaccess %s, whose detectors may differ from those of %s",
            *(path, document.get("rmaccess"), __version__),
        )
    return {point: saved[point] for point in points}


def finished(tallies: Mapping[Point, Tally]) -> bool:
    return all(tally.slots == point.trials for point, tally in tallies.items())


def refuse_existing(paths: Collection[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise FileExistsError(f"{path} exists; {_START_AFRESH}")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder, and keeps other runs out of it. The lock ends with the process."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BlockingIOError(f"another run is writing to {folder}") from None
        except OSError as error:  # some network file systems have no locks
            _logger.debug("cannot lock %s: %s", folder, error)
        yield
    finally:
        os.close(handle)


def _document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is damaged, or is not a saved sweep")
    if document.get("version") not in range(1, VERSION + 1):
        raise ValueError(
            f"{path} has format version {document.get('version')!r}, but this rmaccess reads "
            f"only up to version {VERSION}; upgrade rmaccess"
        )
    return document


def _tallies(document: dict[str, Any], path: Path) -> dict[Point, Tally]:
    try:
        if tallies := dict(_entry(**entry) for entry in document["points"]):
            return tallies
        raise ValueError("it has no points")
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _entry(settings: dict[str, Any], sums: dict[str, Any]) -> tuple[Point, Tally]:
    point, tally = Point(**settings), Tally(**sums)
    if missing := without_unused(vars(tally), point).keys() - sums.keys():
        raise ValueError(f"{min(missing)} is missing")
    tally.check(point.users)
    if tally.slots > point.trials:
        raise ValueError("it counts more than was to be sent")
    return point, tally


def _differences(saved: Collection[Point], wanted: Collection[Point]) -> str:
    changes = []
    for field in fields(Point):
        before, now = (
            dict.fromkeys(getattr(point, field.name) for point in points)
            for points in (saved, wanted)
        )
        if before != now:
            changes.append(f"{field.name} was {_listed(before)} and is now {_listed(now)}")
    return "; ".join(changes) or "its points differ"


def _listed(values: Collection[object]) -> str:
    words = [str(value).removesuffix(".0") for value in values]
    if len(words) > _VALUES_SHOWN:
        words[_VALUES_SHOWN - 1 : -1] = ["..."]
    return ",".join(words)
