"""Progress through a recording, on stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._report import note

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
