"""``rmaccess rx``: a radio's signal in, users out."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from .._internal import check_real
from . import _air_options as air
from . import _radio_options as radio
from ._options import Effort, Force, refuse_overwrite
from ._report import Report, counted, note, user_record


def rx(
    context: typer.Context,
    kind: radio.Kind,
    frequency: radio.Frequency,
    duration: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="End after so long.", show_default="until Ctrl-C"),
    ] = None,
    as_json: air.Json = False,
    record: Annotated[
        Path | None,
        typer.Option(metavar="OUT.sigmf-meta", help="Also save the samples, for `decode`."),
    ] = None,
    force: Force = False,
    effort: Effort = "balanced",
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
    max_cfo: air.MaxCfo = None,
    max_delay: air.MaxDelay = None,
    timing_offset: air.TimingOffset = None,
    false_alarm: air.FalseAlarm = 1e-3,
    threads: air.Threads = 1,
) -> None:
    """Listen with a radio, and print the users as they are found."""
    from .. import Ensemble
    from ..air import Receiver
    from ..recordings._writer import pair_paths

    settings = air.waveform_settings(context.params)
    settings |= air.given(max_cfo=max_cfo, max_delay=max_delay, timing_offset=timing_offset)
    detector = air.given(algorithm=Ensemble(effort), false_alarm=false_alarm, threads=threads)
    request = radio.RadioRequest.from_options(context.params, settings["rate"])
    # Opening a radio takes seconds, so whatever can be refused is refused first.
    with air.named_as_options():
        Receiver(**settings, **request.stream_settings, **detector)
    if duration is not None:
        check_real("--duration in seconds", duration, 0, radio.MAX_DURATION_S, exclusive=True)
    if record is not None:
        refuse_overwrite(*pair_paths(record), force=force)
    report = Report(settings["m"], as_json=as_json)
    _receive(request, settings, detector, report, duration=duration, record=record, force=force)


def _receive(
    request: radio.RadioRequest,
    settings: dict[str, Any],
    detector: dict[str, Any],
    report: Report,
    *,
    duration: float | None,
    record: Path | None,
    force: bool,
) -> None:
    from gnuradio import gr, rmaccess

    from ..air.settings import DEFAULT_MAX_CFO_HZ
    from . import _live

    def show_user(pdu: tuple[dict[str, Any], Any]) -> None:
        facts, taps = pdu
        delays = facts["delays"].tolist()
        report.add_user(
            user_record(facts, facts["user_id"], facts["snr_db"], taps.tolist(), delays)
        )
        sys.stdout.flush()

    source = _live.open_radio(request, transmit=False)
    flowgraph = gr.top_block("rx")
    samples = _live.add_source(flowgraph, source, duration)
    receiver = rmaccess.receiver(**settings, **source.stream_settings, **detector)
    flowgraph.connect(samples, receiver)
    _live.Listener(flowgraph, receiver, users=show_user, slots=report.add_slot)
    with ExitStack() as files:
        if record is not None:
            writer = files.enter_context(_live.radio_writer(record, source, settings, force=force))
            flowgraph.connect(samples, _live.Recorder(writer))
        if settings["sync"] == "grid":
            request.check_grid()
        elif "max_cfo" not in settings:
            request.check_max_cfo(DEFAULT_MAX_CFO_HZ)
        _live.run(flowgraph, f"listening on {source}; Ctrl-C ends")
    summary = report.summary(settings["sync"], samples.nitems_written(0) / source.sample_rate)
    note(summary + _losses(receiver.synchroniser) + (f"; saved as {record}" if record else ""))


def _losses(synchroniser: Any) -> str:
    if not synchroniser.gaps:
        return ""
    lost = f" ({synchroniser.lost_samples} samples)" if synchroniser.lost_samples else ""
    return f"; {counted(synchroniser.gaps, 'overflow')}{lost}"
