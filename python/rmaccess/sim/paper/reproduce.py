"""Redraws the results of the paper's section VI, and checks its claims."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from .._sweep.grid import Report, run_in_folder
from .._sweep.plots import png_bytes
from .._sweep.rows import SweepRow, csv_bytes
from .._sweep.tasks import Progress
from .._sweep.workers import open_workers
from .claims import claims
from .figures import FIGURES, Drawing
from .plan import PAPER_TRIALS, QUICK_TRIALS, Curves, plan
from .verdicts import Claim

__all__ = ["PAPER_TRIALS", "QUICK_TRIALS", "reproduce"]

STATE_FILE = "paper.json"


def reproduce(
    folder: Path,
    *,
    trials: int,
    seed: int,
    force: bool,
    threads: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> list[Claim]:
    points = plan(trials, seed)
    with open_workers(threads, scheduler) as workers:
        rows = run_in_folder(
            points,
            workers,
            folder / STATE_FILE,
            running_reports={},
            final_reports=_reports(),
            force=force,
            progress=progress,
        )
    return claims(Curves(rows))


def _reports() -> dict[str, Report]:
    reports: dict[str, Report] = {"claims.md": _claims_markdown, "claims.csv": _claims_csv}
    for name, draw in FIGURES.items():
        reports[f"{name}.png"] = partial(_figure_png, draw)
        reports[f"{name}.csv"] = partial(_figure_csv, draw)
    return reports


def _figure_png(draw: Callable[[Curves], Drawing], rows: Sequence[SweepRow]) -> bytes:
    return png_bytes(draw(Curves(rows)).figure)


def _figure_csv(draw: Callable[[Curves], Drawing], rows: Sequence[SweepRow]) -> bytes:
    return csv_bytes(draw(Curves(rows)).records)


def _claims_csv(rows: Sequence[SweepRow]) -> bytes:
    return csv_bytes([claim._asdict() for claim in claims(Curves(rows))])


def _claims_markdown(rows: Sequence[SweepRow]) -> bytes:
    lines = [("The paper's claim", "Measured", "Verdict"), ("---",) * 3, *claims(Curves(rows))]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines).encode()
