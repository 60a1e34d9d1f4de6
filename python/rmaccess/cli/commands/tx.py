"""``rmaccess tx``: IDs in, a radio's signal out."""

import time
from typing import Any

import click

from ..._internal import build, check_real
from ...air.settings import TimingSettings, TransmitterSettings
from ..options.declared import STREAM_OPTIONS, named_as_flags, setting_flag, settings_flags
from ..options.flags import command, flag
from ..options.payloads import pair_up, parse_payloads, payload_flags
from ..options.radio import radio_flags, radio_settings
from ..options.values import parse_ids
from ..output.messages import counted, note, warn

_MAX_INTERVAL_S = 3600
_MAX_LEAD_S = 5
# For the last burst to leave a USRP, beyond the time by which it was handed over early.
_LINGER_S = 0.2


@command
@flag("--ids", metavar="ID,...", default="1", help="User IDs in decimal or hex: 5,0x1f.")
@payload_flags
@flag("--slots", type=click.IntRange(min=1), show_default="until Ctrl-C", help="End after so many.")
@flag(
    "--interval", metavar="SECONDS", default=0.1, help="From one slot to the next; 0 for no pause."
)
@flag("--lead", metavar="SECONDS", default=0.05, help="How early a USRP is given each burst.")
@setting_flag(TimingSettings, "timing_offset", help="How much earlier a USRP sends.")
@radio_flags
@settings_flags(TransmitterSettings, without=STREAM_OPTIONS)
def tx(
    ids: str,
    payload: tuple[str, ...],
    payload_hex: tuple[str, ...],
    slots: int | None,
    interval: float,
    lead: float,
    timing_offset: float,
    radio: dict[str, Any],
    typed: dict[str, Any],
) -> None:
    """Send IDs with a radio, all of them in every slot."""
    from gnuradio import gr
    from gnuradio.rmaccess.radio import flowgraphs, running

    # Opening a radio takes seconds, so whatever can be refused is refused first.
    payloads = parse_payloads(payload, payload_hex, typed)
    request, settings = radio_settings(TransmitterSettings, radio, typed)
    with named_as_flags():
        build(TimingSettings, settings, timing_offset=timing_offset)
    user_ids, payloads = pair_up(parse_ids(ids, settings.m, settings.id_mapping), payloads)
    check_real("--interval in seconds", interval, 0, _MAX_INTERVAL_S)
    check_real("--lead in seconds", lead, 0, _MAX_LEAD_S, exclusive=True)

    users = counted(len(user_ids), "user")
    with running.stoppable() as runner:
        sink = flowgraphs.open_radio(request, warn, transmit=True)
        flowgraph = gr.top_block("tx")
        transmitter = flowgraphs.add_transmitter(
            flowgraph,
            sink,
            settings,
            user_ids=user_ids,
            payloads=payloads,
            slots=slots,
            interval=interval,
            lead=lead,
            timing_offset=timing_offset,
        )
        for warning in request.grid_warnings() if settings.sync == "grid" else ():
            warn(warning)
        if settings.payload_bytes:
            note(f"receive with --payload-bytes {settings.payload_bytes}")
        runner.run(flowgraph, lambda: note(f"sending {users} on {sink}; Ctrl-C ends"))
        if request.kind == "usrp" and not runner.interrupted:
            time.sleep(2 * lead + _LINGER_S)
    sent = counted(transmitter.sent, "burst" if settings.sync == "burst" else "slot")
    late = flowgraphs.late_bursts(transmitter)
    note(f"sent {sent} of {users}" + (f"; {late} came late and were dropped" if late else ""))
