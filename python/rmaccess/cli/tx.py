"""``rmaccess tx``: IDs in, a radio's signal out."""

import time
from typing import Annotated, Any

import typer

from .._internal import check_real
from . import _air_options as air
from . import _radio_options as radio
from ._options import Ids, parse_ids
from ._report import counted, note

_MAX_INTERVAL_S = 3600
_MAX_LEAD_S = 5
# For the last burst to leave a USRP, beyond the time by which it was handed over early.
_LINGER_S = 0.2


def tx(
    context: typer.Context,
    kind: radio.Kind,
    frequency: radio.Frequency,
    ids: Ids = "1",
    slots: Annotated[
        int | None, typer.Option(min=1, help="End after so many.", show_default="until Ctrl-C")
    ] = None,
    interval: Annotated[
        float, typer.Option(metavar="SECONDS", help="From one slot to the next; 0 for no pause.")
    ] = 0.1,
    lead: Annotated[
        float, typer.Option(metavar="SECONDS", help="How early a USRP is given each burst.")
    ] = 0.05,
    timing_offset: Annotated[
        float, typer.Option(metavar="SAMPLES", help="How much earlier a USRP sends.")
    ] = 0,
    gain: radio.Gain = None,
    antenna: radio.Antenna = None,
    arguments: radio.Arguments = "",
    radio_rate: radio.RadioRate = None,
    lo_offset: radio.LoOffset = None,
    ppm: radio.Ppm = 0,
    clock_source: radio.ClockSource = None,
    time_source: radio.TimeSource = None,
    m: air.M = None,
    rate: air.Rate = None,
    sync: air.Sync = None,
    cell_id: air.CellId = None,
    id_mapping: air.IdMapping = None,
) -> None:
    """Send IDs with a radio, all of them in every slot."""
    from ..air import Transmitter
    from ..air.settings import TimingSettings

    waveform = air.waveform_settings(context.params)
    request = radio.RadioRequest.from_options(context.params, waveform["rate"])
    with air.named_as_options():
        # Opening a radio takes seconds, so whatever can be refused is refused first.
        Transmitter(**waveform, **request.stream_settings)
        TimingSettings(timing_offset=timing_offset, rate=waveform["rate"])
    _transmit(
        request,
        **waveform,
        user_ids=list(dict.fromkeys(parse_ids(ids, waveform["m"]))),
        slots=slots,
        interval=check_real("--interval in seconds", interval, 0, _MAX_INTERVAL_S),
        lead=check_real("--lead in seconds", lead, 0, _MAX_LEAD_S, exclusive=True),
        timing_offset=timing_offset,
    )


def _transmit(request: radio.RadioRequest, **settings: Any) -> None:
    from gnuradio import gr

    from . import _live

    sink = _live.open_radio(request, transmit=True)
    flowgraph = gr.top_block("tx")
    transmitter = _live.add_transmitter(flowgraph, sink, **settings)
    if settings["sync"] == "grid":
        request.check_grid()
    users = counted(len(settings["user_ids"]), "user")
    interrupted = _live.run(flowgraph, f"sending {users} on {sink}; Ctrl-C ends")
    if request.kind == "usrp" and not interrupted:
        time.sleep(2 * settings["lead"] + _LINGER_S)
    sent = counted(transmitter.sent, "burst" if settings["sync"] == "burst" else "slot")
    late = f"; {transmitter.late} came late and were dropped" if transmitter.late else ""
    note(f"sent {sent} of {users}{late}")
