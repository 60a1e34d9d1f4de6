"""``rmaccess sweep``: Monte Carlo curves over a grid of settings."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..._internal import IdSettings, KnownIds, PayloadSettings, SearchSettings
from ..options.declared import setting_flag
from ..options.flags import Decorator, command, flag
from ..options.sweeps import (
    CHANNEL_HELP,
    afresh_flag,
    outdir_argument,
    parse_numbers,
    parse_whole_numbers,
    parse_words,
    scheduler_flag,
    seed_flag,
    threads_flag,
)
from ..output.progress import sweep_progress

if TYPE_CHECKING:
    from ...sim import SweepRow

_HEADINGS: tuple[str, ...] = (
    *("m", "channel", "algorithm", "SNR dB", "users"),
    *("found (95% interval)", "false IDs/slot", "tap error", "us/slot"),
)
_ALGORITHM_HELP = (
    "ensemble:fast, ensemble:balanced, ensemble:thorough, layer-by-layer, shift-multiply, "
    "iterative or successive. Options follow colons, as in iterative:list=2x2. They are list, "
    "shuffles, iterations and max-users. Without max-users, those two are told the number of users."
)


def _axis(name: str, metavar: str, default: str, help: str) -> Decorator:
    return flag(name, metavar=metavar, multiple=True, default=[default], help=help)


@command
@outdir_argument
@_axis("-m", "RANGE", "8", "A slot has 2^m chips.")
@_axis("--users", "RANGE", "4:32:4", "Active users in a slot; 0 is noise alone.")
@_axis("--snr", "RANGE", "20", "SNR per user and chip, in dB.")
@_axis("--algorithm", "NAME,...", "ensemble:balanced", _ALGORITHM_HELP)
@_axis("--channel", "NAME,...", "rayleigh", CHANNEL_HELP)
@_axis("--antennas", "RANGE", "1", "Receive antennas, which fade independently.")
@flag(
    "--trials", metavar="COUNT", default="1000", help="Slots for each point, such as 2000 or 1e8."
)
@seed_flag
@flag(
    "--false-alarm",
    metavar="CHANCE|off",
    default="1e-3",
    help="The chance that noise yields a user; off, as in the paper.",
)
@flag("--known-noise", is_flag=True, help="Tell the detectors the noise power.")
@setting_flag(IdSettings, "id_mapping")
@setting_flag(
    SearchSettings, "known_ids", help="Draw the users from these, and tell the detectors."
)
@setting_flag(PayloadSettings, "payload_bytes", help="Each user also sends so many random bytes.")
@setting_flag(PayloadSettings, "payload_symbols")
@threads_flag
@scheduler_flag
@afresh_flag
def sweep(
    outdir: Path,
    m: Sequence[str],
    users: Sequence[str],
    snr: Sequence[str],
    algorithm: Sequence[str],
    channel: Sequence[str],
    antennas: Sequence[str],
    trials: str,
    seed: int,
    false_alarm: str,
    known_noise: bool,
    id_mapping: str,
    known_ids: KnownIds | None,
    payload_bytes: int,
    payload_symbols: int | None,
    threads: int | None,
    scheduler: str | None,
    force: bool,
) -> None:
    """Measure found users, false IDs, tap error and time over a grid of settings.

    A RANGE is a list such as 4,8,16, or FIRST:LAST:STEP with both ends, such as -10:5:0.5.
    """
    from ... import sim

    with sweep_progress() as progress:
        rows = sim.sweep(
            parse_whole_numbers("-m", m),
            parse_whole_numbers("--users", users),
            parse_numbers("--snr", snr),
            parse_words(algorithm),
            parse_words(channel),
            antennas=parse_whole_numbers("--antennas", antennas),
            trials=_parse_trials(trials),
            seed=seed,
            false_alarm=_parse_false_alarm(false_alarm),
            known_noise=known_noise,
            id_mapping=id_mapping,
            known_ids=known_ids,
            payload_bytes=payload_bytes,
            payload_symbols=payload_symbols,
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
    if any(row.antennas > 1 for row in rows):
        counts = ["antennas", *(str(row.antennas) for row in rows)]
        lines = [(line[0], count, *line[1:]) for line, count in zip(lines, counts, strict=True)]
    if rows[0].payload_bytes:
        more = [("delivered (95% interval)", "wrong payloads"), *map(_payload_cells, rows)]
        lines = [(*line, *cells) for line, cells in zip(lines, more, strict=True)]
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


def _payload_cells(row: "SweepRow") -> tuple[str, str]:
    share = f"{row.delivered:.4f} ({row.delivered_low:.4f} to {row.delivered_high:.4f})"
    return share if row.users else "-", str(row.wrong_payloads)
