"""``rmaccess paper``: the paper's figures, its table of complexity, and a check of its claims."""

import sys
from typing import Annotated

import typer

from ._sweeps import Afresh, OutDir, Scheduler, Seed, Threads, progress_bar


def paper(
    outdir: OutDir,
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer trials: about a minute on two cores.")
    ] = False,
    trials: Annotated[
        int | None, typer.Option(help="Slots for each point.", show_default="2000, as in the paper")
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    force: Afresh = False,
) -> None:
    """Redraw the paper's results as PNG and CSV, beside the ensemble, and check its claims."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from ..sim import _paper

    if trials is None:
        trials = _paper.QUICK_TRIALS if quick else _paper.PAPER_TRIALS
    elif quick:
        raise ValueError("give --quick or --trials, not both")
    with progress_bar() as progress:
        claims = _paper.reproduce(
            outdir,
            trials=trials,
            seed=seed,
            force=force,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )
    table = Table("The paper's claim", "Measured", Column("Verdict", no_wrap=True), show_lines=True)
    for claim in claims:
        table.add_row(*map(Text, claim))
    Console().print(table)
    print(f"results: figures, CSV files and claims.md in {outdir}", file=sys.stderr)
