"""What the commands ``sweep`` and ``paper`` share: options, ranges and the progress bar."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Annotated

import typer

_MAX_RANGE_VALUES = 10_000
_MAX_MAGNITUDE = 10**9


def _without_dask_tracebacks(address: str | None) -> str | None:
    """Dask logs a lost scheduler at length; the command's own error says it in one line."""
    logging.getLogger("distributed.client").addFilter(lambda record: record.levelno < logging.ERROR)
    return address


OutDir = Annotated[
    Path,
    typer.Argument(
        metavar="OUTDIR", help="The folder for the results. The same command resumes from it."
    ),
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same counts, however it is run.")]
Threads = Annotated[
    int | None, typer.Option(help="How many threads to use.", show_default="all cores")
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        callback=_without_dask_tracebacks,
        help="Run on this Dask scheduler, such as tcp://HOST:8786.",
    ),
]
Afresh = Annotated[
    bool, typer.Option("--force", help="Discard earlier results in OUTDIR and start afresh.")
]


def parse_words(texts: list[str]) -> list[str]:
    """The values of an option that may be repeated, or hold several parted by commas or spaces."""
    return " ".join(texts).replace(",", " ").split()


def parse_numbers(option: str, texts: list[str]) -> list[float]:
    """Numbers, and ranges FIRST:LAST[:STEP] that include both ends."""
    return [float(number) for word in parse_words(texts) for number in _expand(option, word)]


def parse_whole_numbers(option: str, texts: list[str]) -> list[int]:
    numbers = parse_numbers(option, texts)
    for number in numbers:
        if not number.is_integer():
            raise ValueError(f"{option} must hold whole numbers, not {number:g}")
    return [int(number) for number in numbers]


def _expand(option: str, word: str) -> list[Decimal]:
    problem = f"{option} {word!r} is a bad range"
    try:
        # Decimal, so that 0:1:0.1 ends on 1 and holds 0.3.
        parts = [+Decimal(part) for part in word.split(":")]
        readable = len(parts) <= 3 and all(abs(part) < _MAX_MAGNITUDE for part in parts)
    except DecimalException:
        readable = False
    if not readable:
        raise ValueError(
            f"{problem}; type numbers such as 4,8,16 or FIRST:LAST:STEP such as 4:32:4"
        )
    if len(parts) == 1:
        return parts
    first, last, step = [*parts, Decimal(1)][:3]
    if not step or (last - first) * step < 0:
        raise ValueError(f"{problem}: steps of {step} do not lead from {first} to {last}")
    if abs(last - first) >= abs(step) * _MAX_RANGE_VALUES:
        raise ValueError(f"{problem}: it must have at most {_MAX_RANGE_VALUES} values")
    return [first + index * step for index in range(int((last - first) / step) + 1)]


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on stderr. It appears when the work starts, so a refusal is still one line."""
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "slots",
        progress.TimeElapsedColumn(),
        "so far,",
        progress.TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        refresh_per_second=4,
    )

    def show(done: int, total: int) -> None:
        if not bar.task_ids:
            if done:
                print(f"resuming after {done} of {total} slots", file=sys.stderr)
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
        print("interrupted; the same command, without --force, resumes", file=sys.stderr)
        raise
