"""Progress through a recording or a sweep, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .messages import note

_LOG_INTERVAL_S = 5


@contextmanager
def progress(verb: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the samples done: a bar on a terminal, else rare lines."""
    if not sys.stderr.isatty():
        yield _logger(verb, total)
        return

    from rich.console import Console
    from rich.progress import Progress

    # Rich would send stdout to its own console, which is right only if both are the terminal.
    console = Console(stderr=True, soft_wrap=True)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(verb, total=total)
        yield lambda done: bar.update(task, completed=done)


def _logger(verb: str, total: int | None) -> Callable[[int], None]:
    due = time.monotonic() + _LOG_INTERVAL_S

    def log(done: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_INTERVAL_S
            note(f"{verb}: {done} samples" + (f" ({done / total:.0%})" if total else ""))

    return log


@contextmanager
def sweep_progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on stderr. It appears when the work starts, so a refusal is still one line."""
    from rich import progress as columns
    from rich.console import Console

    bar = columns.Progress(
        columns.BarColumn(),
        columns.MofNCompleteColumn(),
        "slots",
        columns.TimeElapsedColumn(),
        "so far,",
        columns.TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        refresh_per_second=4,
    )

    def show(done: int, total: int) -> None:
        if not bar.task_ids:
            if done:
                note(f"resuming after {done} of {total} slots")
            bar.add_task("", total=total, completed=done)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)

    try:
        try:
            yield show
        finally:
            if bar.task_ids:
                bar.stop()
    except KeyboardInterrupt:
        note("interrupted; the same command, without --force, resumes")
        raise
