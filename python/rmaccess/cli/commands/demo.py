"""``rmaccess demo``: a loop-back flowgraph, and a table of sent against found."""

import math
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from ... import Ensemble, id_count
from ..._internal import MAX_M, MIN_PAYLOAD_M, SearchSettings, check_int, check_m, check_real
from ..options.declared import named_as_flags, setting_flag
from ..options.flags import command, flag
from ..options.sweeps import CHANNEL_HELP
from ..options.values import parse_ids

if TYPE_CHECKING:
    from ...sim import Channel

_DEFAULT_USERS = 8
_DEFAULT_SENSORS = 20
_CELL_READINGS = 3
_MAX_USERS = 128  # each is five blocks, and so five threads
_MAX_SLOTS = 10_000
_MAX_SNR_DB = 100


@command
@setting_flag(SearchSettings, "m")
@flag(
    "--users",
    type=int,
    show_default=str(_DEFAULT_USERS),
    help="How many users send, with random IDs.",
)
@flag("--ids", metavar="ID,...", help="Send these IDs instead: 5,0x1f.")
@flag("--snr", metavar="DB", default=20.0, help="Mean SNR per user and chip.")
@flag(
    "--slots",
    type=click.IntRange(1, _MAX_SLOTS),
    default=100,
    help="Slots to send, without --cell.",
)
@setting_flag(SearchSettings, "algorithm")
@flag("--seed", type=click.IntRange(0, 2**31 - 2), default=1, help="Of IDs, fading and noise.")
@flag("--channel", metavar="NAME", help=f"In place of the demo's own fading: {CHANNEL_HELP}")
@flag("--cell", is_flag=True, help="Run two-step access: an access point, and a device a user.")
@flag(
    "--payload",
    is_flag=True,
    help=f"{_DEFAULT_SENSORS} sensors, or --users, each send a reading. "
    f"With --cell, each device delivers {_CELL_READINGS}.",
)
def demo(
    m: int,
    users: int | None,
    ids: str | None,
    snr: float,
    slots: int,
    algorithm: Ensemble,
    seed: int,
    channel: str | None,
    cell: bool,
    payload: bool,
) -> None:
    """Run a loop-back flowgraph, and print sent against found users."""
    from ...sim.channels import check_channel, parse_channel

    with named_as_flags():
        check_m(m)
    snr = check_real("--snr", snr, -_MAX_SNR_DB, _MAX_SNR_DB)
    rng = np.random.default_rng(seed)
    if payload and not cell and users is None and ids is None:
        users = min(_DEFAULT_SENSORS, (1 << m) // 12 or 1)
    user_ids = _user_ids(users, ids, m, rng)
    chosen = None if channel is None else check_channel(parse_channel(channel), m)
    if payload:
        check_int("-m with --payload", m, MIN_PAYLOAD_M, MAX_M)
    if cell:
        _cell_demo(m, user_ids, snr, algorithm, seed, chosen, _CELL_READINGS if payload else 0)
        return
    if payload:
        _payload_demo(m, user_ids, snr, slots, algorithm, seed, chosen)
        return

    from gnuradio.rmaccess.demos.loopback import run_loopback, run_traffic

    from ...sim import make_slots
    from ...sim.channels import channel_name
    from ..output.demo_tables import print_first_slot

    air = channel_name(chosen) if chosen else "Rayleigh fading"
    print(
        f"{len(user_ids)} {'users' if chosen else 'preamble sources'} -> {air} and noise "
        f"({snr:g} dB) -> slot detector ({1 << m} chips, {algorithm.effort})\n"
    )
    if chosen:
        played = run_traffic(m, user_ids, snr, slots, chosen, algorithm, seed)
    else:
        # Only the taps are used: the flowgraph makes the slots.
        _, truth = make_slots(m, slots, snr_db=snr, user_ids=user_ids, seed=rng)
        played = run_loopback(truth, algorithm, seed)
    print_first_slot({user_id: played.true_taps[user_id] for user_id in user_ids}, played.found)
    print(f"\n{_summary(played.totals)}")


def _payload_demo(
    m: int,
    user_ids: list[int],
    snr_db: float,
    slots: int,
    algorithm: Ensemble,
    seed: int,
    channel: "Channel | None",
) -> None:
    from gnuradio.rmaccess.demos.sensors import READING_BYTES, run_sensors

    from ...sim import Channel
    from ...sim.channels import channel_name
    from ..output.demo_tables import print_readings

    air = channel_name(channel) if channel else "Rayleigh fading"
    print(
        f"{len(user_ids)} sensors at once, {READING_BYTES} bytes each -> {air} and noise "
        f"({snr_db:g} dB) -> slot detector ({1 << m} chips, {algorithm.effort})\n",
        flush=True,
    )
    record = run_sensors(m, user_ids, snr_db, slots, channel or Channel(), algorithm, seed)
    print_readings(record.first_sent, record.first_heard)
    sent = slots * len(user_ids)
    print(
        f"\nIn {slots} packets: delivered {record.delivered} of {sent} readings "
        f"({record.delivered / sent:.1%}), {record.wrong} wrong"
    )


def _cell_demo(
    m: int,
    user_ids: list[int],
    snr_db: float,
    algorithm: Ensemble,
    seed: int,
    channel: "Channel | None",
    readings: int,
) -> None:
    from gnuradio.rmaccess.demos.cell import run_cell

    from ...sim.channels import channel_name
    from ..output.demo_tables import print_cell, print_deliveries

    fading = channel_name(channel) if channel else "fading"
    print(
        f"An access point and {len(user_ids)} devices on simulated radios, each with its own "
        f"clock ({1 << m} chips, {fading}, {snr_db:g} dB)\n",
        flush=True,
    )
    record = run_cell(m, user_ids, snr_db, algorithm, seed, channel, readings)
    if readings:
        print_deliveries(record.sent, record.received)
        return
    print_cell(user_ids, record.outcomes, record.users)
    admitted = [outcome for outcome in record.outcomes.values() if outcome["admitted"]]
    at_once = sum(outcome["tries"] == 1 for outcome in admitted)
    print(
        f"\n{len(admitted)} of {len(user_ids)} devices got in, {at_once} at the first try; "
        f"{len(record.users.keys() - set(user_ids))} false IDs"
    )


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


def _summary(totals: dict[str, Any]) -> str:
    text = (
        "In {slots} slots: found {found} of {sent} sent ({found_share:.1%}), {false_ids} false IDs"
    )
    if math.isfinite(totals["tap_error_db"]):
        text += ", tap error {tap_error_db:.1f} dB"
    return text.format(**totals)
