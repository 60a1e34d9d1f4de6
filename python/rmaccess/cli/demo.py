"""``rmaccess demo``: a loop-back flowgraph, and a table of sent against found."""

import math
from typing import Annotated, Any

import numpy as np
import typer

from .. import Ensemble, id_count
from .._internal import check_int, check_real
from ._options import Effort, M, parse_ids

_DEFAULT_USERS = 8
_MAX_USERS = 128  # each is five blocks, and so five threads
_MAX_SLOTS = 10_000
_MAX_SNR_DB = 100


def demo(
    m: M = 8,
    users: Annotated[
        int | None,
        typer.Option(
            help="How many users send, with random IDs.", show_default=str(_DEFAULT_USERS)
        ),
    ] = None,
    ids: Annotated[
        str | None, typer.Option(metavar="ID,...", help="Send these IDs instead: 5,0x1f.")
    ] = None,
    snr: Annotated[float, typer.Option(metavar="DB", help="Mean SNR per user and chip.")] = 20.0,
    slots: Annotated[
        int, typer.Option(min=1, max=_MAX_SLOTS, help="Slots to send, without --cell.")
    ] = 100,
    effort: Effort = "balanced",
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 2, help="Of IDs, fading and noise.")] = 1,
    cell: Annotated[
        bool,
        typer.Option("--cell", help="Run two-step access: an access point, and a device a user."),
    ] = False,
) -> None:
    """Run a loop-back flowgraph, and print sent against found users."""
    snr = check_real("--snr", snr, -_MAX_SNR_DB, _MAX_SNR_DB)
    rng = np.random.default_rng(seed)
    user_ids = _user_ids(users, ids, m, rng)
    if cell:
        from ._cell_demo import cell_demo

        cell_demo(m, user_ids, snr, Ensemble(effort), seed)
        return

    from ..sim import make_slots
    from ._loopback import run_loopback

    # Only the taps are used: the flowgraph makes the slots.
    _, truth = make_slots(m, slots, snr_db=snr, user_ids=user_ids, seed=rng)
    print(
        f"{len(user_ids)} preamble sources -> Rayleigh fading and noise ({snr:g} dB) "
        f"-> slot detector ({1 << m} chips, {effort})\n"
    )
    first_slot, totals = run_loopback(truth, Ensemble(effort), seed)
    _print_table(dict(zip(user_ids, truth.taps[0, :, 0].tolist(), strict=True)), first_slot)
    print(f"\n{_summary(totals)}")


def _user_ids(users: int | None, ids: str | None, m: int, rng: np.random.Generator) -> list[int]:
    most = min(_MAX_USERS, 1 << m)
    if ids is None:
        users = check_int(
            f"--users at m = {m}", _DEFAULT_USERS if users is None else users, 1, most
        )
        return sorted(rng.choice(id_count(m), users, replace=False).tolist())
    if users is not None:
        raise ValueError("give either --users or --ids, not both")
    user_ids = list(dict.fromkeys(parse_ids(ids, m)))
    check_int(f"the number of --ids at m = {m}", len(user_ids), 1, most)
    return user_ids


def _print_table(true_taps: dict[int, complex], pdus: list[tuple[dict[str, Any], Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    found = {metadata["user_id"]: (taps[0], metadata["snr_db"]) for metadata, taps in pdus}
    table = Table(
        title="The first slot", title_justify="left", box=box.SIMPLE_HEAD, show_edge=False
    )
    for heading in ("sent ID", "found ID", "true tap", "estimated tap", "SNR (dB)"):
        table.add_column(heading, justify="right", no_wrap=True)
    for user_id in true_taps | found:
        sent_id, true_tap, found_id, estimate, snr = "none", "", "missed", "", ""
        if user_id in true_taps:
            sent_id, true_tap = str(user_id), f"{true_taps[user_id]:+.3f}"
        if user_id in found:
            tap, snr_db = found[user_id]
            found_id, estimate, snr = str(user_id), f"{complex(tap):+.3f}", f"{snr_db:.1f}"
        style = None if sent_id == found_id else "red"
        table.add_row(sent_id, found_id, true_tap, estimate, snr, style=style)
    # Wide enough for any row: a narrow terminal must wrap an ID, not cut it.
    Console(width=120).print(table)


def _summary(totals: dict[str, Any]) -> str:
    text = (
        "In {slots} slots: found {found} of {sent} sent ({found_share:.1%}), {false_ids} false IDs"
    )
    if math.isfinite(totals["tap_error_db"]):
        text += ", tap error {tap_error_db:.1f} dB"
    return text.format(**totals)
