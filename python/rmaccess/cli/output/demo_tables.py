"""The tables of ``demo``: what was sent against what was found."""

from collections import Counter
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..._internal import printable

# Enough for any row: a narrow terminal must wrap an ID, not cut it.
_WIDTH = 120


def print_first_slot(true_taps: dict[int, complex], pdus: list[tuple[dict[str, Any], Any]]) -> None:
    """Several paths are shown as their sum, the gain at the middle of the band."""
    found = {metadata["user_id"]: (taps.sum(), metadata["snr_db"]) for metadata, taps in pdus}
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
    Console(width=_WIDTH).print(table)


def print_readings(sent: dict[int, bytes], heard: dict[int, dict[str, Any]]) -> None:
    table = Table(
        title="The first packet", title_justify="left", box=box.SIMPLE_HEAD, show_edge=False
    )
    for heading in ("sensor ID", "sent", "received", "SNR (dB)"):
        table.add_column(heading, justify="right", no_wrap=True)
    for user_id, reading in sent.items():
        user = heard.get(user_id, {})
        payload = bytes(user["payload"]) if "payload" in user else None
        lost = "(failed)" if user else "(missed)"
        table.add_row(
            str(user_id),
            Text(printable(reading)),
            Text(lost if payload is None else printable(payload)),
            f"{user['snr_db']:.1f}" if user else "",
            style=None if payload == reading else "red",
        )
    Console(width=_WIDTH).print(table)


def print_deliveries(sent: dict[int, list[bytes]], received: dict[int, list[bytes]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    table.add_column("ID", justify="right", no_wrap=True)
    table.add_column("what the access point put out", no_wrap=True)
    for user_id, readings in sent.items():
        payloads = received.get(user_id, [])
        text = Text("  |  ".join(map(printable, payloads)) or "(nothing)")
        table.add_row(str(user_id), text, style=None if payloads == readings else "red")
    Console(width=_WIDTH).print(table)
    due, came = (
        Counter((user_id, payload) for user_id in side for payload in side[user_id])
        for side in (sent, received)
    )
    print(
        f"\nDelivered {(due & came).total()} of {due.total()} readings, "
        f"{(came - due).total()} repeated or wrong"
    )


def print_cell(user_ids: list[int], outcomes: dict[int, Any], users: dict[int, Any]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in ("ID", "outcome", "tries", "frames", "SNR (dB)", "delay (chips)", "tap"):
        table.add_column(heading, justify="right", no_wrap=True)
    for user_id in user_ids:
        said, seen = ["no beacon", "", ""], []
        if outcome := outcomes.get(user_id):
            word = "admitted" if outcome["admitted"] else "gave up"
            said = [word, str(outcome["tries"]), str(outcome["frames"])]
        if user := users.get(user_id):
            tap = complex(user["taps"][0])
            seen = [f"{user['snr_db']:.1f}", f"{user['delays'][0]:.1f}", f"{tap:+.2f}"]
        table.add_row(str(user_id), *said, *seen, style=None if said[0] == "admitted" else "red")
    Console(width=_WIDTH).print(table)
