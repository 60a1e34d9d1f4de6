"""``rmaccess calibrate``: measures ``--timing-offset`` and ``--ppm``."""

import json
from dataclasses import replace
from typing import Annotated, Any

import typer

from .._internal import check_real
from . import _air_options as air
from . import _radio_options as radio
from ._options import frequency_option
from ._report import counted

_INTERVAL_S = 0.05
_USER_ID = 1


def calibrate(
    context: typer.Context,
    kind: radio.Kind,
    frequency: radio.Frequency,
    listen: Annotated[
        bool,
        typer.Option(
            "--listen", help="Measure another radio's `rmaccess tx`. Only a USRP can hear itself."
        ),
    ] = False,
    bursts: Annotated[int, typer.Option(min=1, max=100_000, help="How many to measure.")] = 20,
    duration: Annotated[
        float, typer.Option(metavar="SECONDS", help="The longest to wait for them.")
    ] = 10,
    tx_gain: Annotated[
        str | None,
        typer.Option(metavar="DB", help="Of a USRP that hears itself.", show_default="moderate"),
    ] = None,
    max_cfo: Annotated[
        float | None,
        frequency_option(
            "--max-cfo", help="The frequency offset to search.", show_default="--rate / 4"
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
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
    cell_id: air.CellId = None,
) -> None:
    """Measure the radios' delay (--timing-offset) and their frequency error (--ppm).

    A USRP sends to itself: join TX/RX to RX2 through an attenuator of 30 dB or more.
    """
    from ..air import Receiver
    from ._calibration import measure

    waveform = air.waveform_settings(context.params)
    request = radio.RadioRequest.from_options(context.params, waveform["rate"])
    settings = waveform | {"max_cfo": waveform["rate"] / 4 if max_cfo is None else max_cfo}
    with air.named_as_options():
        Receiver(**settings, **request.stream_settings)
    check_real("--duration in seconds", duration, 0, radio.MAX_DURATION_S, exclusive=True)
    sender = None
    if kind == "usrp" and not listen:
        # Both directions are one device, whose clock and time the receiver sets.
        sender = replace(request, gain=tx_gain, antenna=None, clock_source=None, time_source=None)

    heard = _hear(request, sender, settings, bursts=bursts, duration=duration)
    if not heard:
        raise OSError(f"heard no burst; {_advice(sends=sender is not None)}")
    shares_time = kind == "usrp" and (sender is not None or time_source is not None)
    result = measure(heard, request, waveform["m"], timing=shares_time, frequency=sender is None)
    print(json.dumps(result) if as_json else _in_words(result))


def _hear(
    request: radio.RadioRequest,
    sender: radio.RadioRequest | None,
    settings: dict[str, Any],
    *,
    bursts: int,
    duration: float,
) -> list[dict[str, Any]]:
    """The ``slots`` messages of whole bursts."""
    from gnuradio import gr, rmaccess

    from . import _live

    heard: list[dict[str, Any]] = []

    def keep(slot: dict[str, Any]) -> None:
        if not (slot["gap"] or slot["invalid"]) and len(heard) < bursts:
            heard.append(slot)

    flowgraph = gr.top_block("calibrate")
    if sender is not None:
        sink = _live.open_radio(sender, transmit=True)
        waveform = {name: value for name, value in settings.items() if name != "max_cfo"}
        _live.add_transmitter(
            flowgraph, sink, **waveform, user_ids=[_USER_ID], interval=_INTERVAL_S
        )
    source = _live.open_radio(request, transmit=False)
    samples = _live.add_source(flowgraph, source, duration)
    receiver = rmaccess.receiver(**settings, **source.stream_settings)
    flowgraph.connect(samples, receiver)
    listener = _live.Listener(flowgraph, receiver, slots=keep)
    doing = "listening" if sender is None else "sending and listening"
    banner = f"{doing} on {source}, for {counted(bursts, 'burst')}"
    _live.run(flowgraph, banner, lambda: len(heard) == bursts or listener.ended)
    return heard


def _advice(*, sends: bool) -> str:
    if sends:
        return "join TX/RX to RX2 through an attenuator, or raise --tx-gain or --gain"
    return "run `rmaccess tx` on the other radio with the same --freq, -m, --rate and --cell-id"


def _in_words(result: dict[str, Any]) -> str:
    lines = [f"measured on {counted(result['bursts'], 'burst')}"]
    if result["timing_offset"] is not None:
        lines.append(
            "delay {timing_offset:.2f} samples, spread {timing_spread:.2f}: "
            "give rx --timing-offset {timing_offset:.1f}".format(**result)
        )
    if result["ppm"] is not None:
        lines.append(
            "frequency offset {cfo_hz:.0f} Hz, spread {cfo_spread_hz:.0f}: "
            "give this radio --ppm {ppm:.2f}".format(**result)
        )
    return "\n".join(lines)
