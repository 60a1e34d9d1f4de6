"""``rmaccess calibrate``: measures ``--timing-offset`` and ``--ppm``."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ..._internal import check_real
from ...air.settings import LinkSettings, ReceiverSettings
from ..options.declared import named_as_flags, settings_flags
from ..options.flags import command, flag
from ..options.radio import MAX_DURATION_S, radio_flags, radio_settings
from ..options.values import FREQUENCY
from ..output.messages import counted, note, warn

if TYPE_CHECKING:
    from gnuradio.rmaccess.radio.request import RadioRequest

_INTERVAL_S = 0.05
_USER_ID = 1


@command
@flag(
    "--listen",
    is_flag=True,
    help="Measure another radio's `rmaccess tx`. Only a USRP can hear itself.",
)
@flag("--bursts", type=click.IntRange(1, 100_000), default=20, help="How many to measure.")
@flag("--duration", type=float, metavar="SECONDS", default=10, help="The longest to wait for them.")
@flag("--tx-gain", metavar="DB", show_default="moderate", help="Of a USRP that hears itself.")
@flag(
    "--max-cfo", type=FREQUENCY, show_default="--rate / 4", help="The frequency offset to search."
)
@flag("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@radio_flags
@settings_flags(LinkSettings)
def calibrate(
    listen: bool,
    bursts: int,
    duration: float,
    tx_gain: str | None,
    max_cfo: float | None,
    as_json: bool,
    radio: dict[str, Any],
    typed: dict[str, Any],
) -> None:
    """Measure the radios' delay (--timing-offset) and their frequency error (--ppm).

    A USRP sends to itself: join TX/RX to RX2 through an attenuator of 30 dB or more.
    """
    from ._calibration import measure

    request, settings = radio_settings(ReceiverSettings, radio, typed)
    with named_as_flags():
        settings = replace(settings, max_cfo=settings.rate / 4 if max_cfo is None else max_cfo)
    check_real("--duration in seconds", duration, 0, MAX_DURATION_S, exclusive=True)
    sender = None
    if request.kind == "usrp" and not listen:
        # Both directions are one device, whose clock and time the receiver sets.
        sender = replace(request, gain=tx_gain, antenna=None, clock_source=None, time_source=None)

    heard = _hear(request, sender, settings, bursts=bursts, duration=duration)
    if not heard:
        raise OSError(f"heard no burst; {_advice(sends=sender is not None)}")
    shares_time = request.kind == "usrp" and (sender is not None or request.time_source is not None)
    result = measure(heard, request, settings.m, timing=shares_time, frequency=sender is None)
    print(json.dumps(result) if as_json else _in_words(result))


def _hear(
    request: "RadioRequest",
    sender: "RadioRequest | None",
    settings: ReceiverSettings,
    *,
    bursts: int,
    duration: float,
) -> list[dict[str, Any]]:
    """The ``slots`` messages of whole bursts."""
    from gnuradio import gr
    from gnuradio.rmaccess.radio import flowgraphs, running

    heard: list[dict[str, Any]] = []

    def keep(slot: dict[str, Any]) -> None:
        if not (slot["gap"] or slot["invalid"]) and len(heard) < bursts:
            heard.append(slot)

    with running.stoppable() as runner:
        flowgraph = gr.top_block("calibrate")
        if sender is not None:
            sink = flowgraphs.open_radio(sender, warn, transmit=True)
            flowgraphs.add_transmitter(
                flowgraph, sink, settings, user_ids=[_USER_ID], interval=_INTERVAL_S
            )
        source = flowgraphs.open_radio(request, warn, transmit=False)
        reception = flowgraphs.Reception(flowgraph, source, settings, duration)
        listener = flowgraphs.Listener(flowgraph, reception.receiver, slots=keep)
        doing = "listening" if sender is None else "sending and listening"
        runner.run(
            flowgraph,
            lambda: note(f"{doing} on {source}, for {counted(bursts, 'burst')}"),
            lambda: len(heard) == bursts or listener.ended or reception.is_overdue(),
        )
    reception.check_delivered()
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
