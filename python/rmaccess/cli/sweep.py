"""``rmaccess sweep``: Monte Carlo curves over a grid of settings."""

# Typer repeats only options of type list, and never changes their defaults.
# ruff: noqa: B006

import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from ._options import IdMapping
from ._sweeps import (
    Afresh,
    OutDir,
    Scheduler,
    Seed,
    Threads,
    parse_numbers,
    parse_whole_numbers,
    parse_words,
    progress_bar,
)

if TYPE_CHECKING:
    from ..sim import SweepRow

_HEADINGS: tuple[str, ...] = (
    *("m", "channel", "algorithm", "SNR dB", "users"),
    *("found (95% interval)", "false IDs/slot", "tap error", "us/slot"),
)
_ALGORITHM_HELP = (
    "ensemble:fast, ensemble:balanced, ensemble:thorough, layer-by-layer, shift-multiply, "
    "iterative or successive. Options follow colons, as in iterative:list=2x2. They are list, "
    "shuffles, iterations and max-users. Without max-users, those two are told the number of users."
)
_CHANNEL_HELP = (
    "rayleigh, or fixed for a gain of 1. Options follow colons, as in rayleigh:max-delay=16. "
    "They are max-delay (in chips), paths and echo-loss-db."
)


def sweep(
    outdir: OutDir,
    m: Annotated[list[str], typer.Option("-m", metavar="RANGE", help="A slot has 2^m chips.")] = [
        "8"
    ],
    users: Annotated[
        list[str], typer.Option(metavar="RANGE", help="Active users in a slot; 0 is noise alone.")
    ] = ["4:32:4"],
    snr: Annotated[
        list[str], typer.Option(metavar="RANGE", help="SNR per user and chip, in dB.")
    ] = ["20"],
    algorithm: Annotated[list[str], typer.Option(metavar="NAME,...", help=_ALGORITHM_HELP)] = [
        "ensemble:balanced"
    ],
    channel: Annotated[list[str], typer.Option(metavar="NAME,...", help=_CHANNEL_HELP)] = [
        "rayleigh"
    ],
    trials: Annotated[
        str, typer.Option(metavar="COUNT", help="Slots for each point, such as 2000 or 1e8.")
    ] = "1000",
    seed: Seed = 0,
    false_alarm: Annotated[
        str,
        typer.Option(
            metavar="CHANCE|off", help="The chance that noise yields a user; off, as in the paper."
        ),
    ] = "1e-3",
    known_noise: Annotated[
        bool, typer.Option("--known-noise", help="Tell the detectors the noise power.")
    ] = False,
    id_mapping: IdMapping = "spread",
    threads: Threads = None,
    scheduler: Scheduler = None,
    force: Afresh = False,
) -> None:
    """Measure found users, false IDs, tap error and time over a grid of settings.

    A RANGE is a list such as 4,8,16, or FIRST:LAST:STEP with both ends, such as -10:5:0.5.
    """
    from .. import sim

    with progress_bar() as progress:
        rows = sim.sweep(
            parse_whole_numbers("-m", m),
            parse_whole_numbers("--users", users),
            parse_numbers("--snr", snr),
            parse_words(algorithm),
            parse_words(channel),
            trials=_parse_trials(trials),
            seed=seed,
            false_alarm=_parse_false_alarm(false_alarm),
            known_noise=known_noise,
            id_mapping=id_mapping,
            out=outdir,
            force=force,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )
    _print_table(rows)
    print(f"results: {outdir / 'sweep.csv'} and {outdir / 'sweep.png'}", file=sys.stderr)


def _parse_trials(text: str) -> int:
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise ValueError(f"--trials must be a whole number such as 2000 or 1e8, not {text!r}")


def _parse_false_alarm(text: str) -> float | None:
    try:
        return None if text.lower() in ("off", "none") else float(text)
    except ValueError:
        raise ValueError(f"--false-alarm must be a number or off, not {text!r}") from None


def _print_table(rows: list["SweepRow"]) -> None:
    """Plain text, which keeps every digit in a narrow terminal and in a pipe."""
    lines = [_HEADINGS, *map(_cells, rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def _cells(row: "SweepRow") -> tuple[str, ...]:
    found = f"{row.found:.4f} ({row.found_low:.4f} to {row.found_high:.4f})"
    return (
        str(row.m),
        row.channel,
        row.algorithm,
        f"{row.snr_db:g}",
        str(row.users),
        found if row.users else "-",
        f"{row.false_ids:.3g}",
        f"{row.tap_error:.2e}" if row.found_count else "-",
        f"{row.seconds * 1e6:.1f}",
    )
