"""``rmaccess paper``: the paper's figures, its table of complexity, and a check of its claims."""

import sys
from pathlib import Path

from ..options.flags import command, flag
from ..options.sweeps import afresh_flag, outdir_argument, scheduler_flag, seed_flag, threads_flag
from ..output.progress import sweep_progress


@command
@outdir_argument
@flag("--quick", is_flag=True, help="Fewer trials: about a minute on two cores.")
@flag("--trials", type=int, show_default="2000, as in the paper", help="Slots for each point.")
@seed_flag
@threads_flag
@scheduler_flag
@afresh_flag
def paper(
    outdir: Path,
    quick: bool,
    trials: int | None,
    seed: int,
    threads: int | None,
    scheduler: str | None,
    force: bool,
) -> None:
    """Redraw the paper's results as PNG and CSV, beside the ensemble, and check its claims."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from ...sim.paper.reproduce import PAPER_TRIALS, QUICK_TRIALS, reproduce

    if trials is None:
        trials = QUICK_TRIALS if quick else PAPER_TRIALS
    elif quick:
        raise ValueError("give --quick or --trials, not both")
    with sweep_progress() as progress:
        claims = reproduce(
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
