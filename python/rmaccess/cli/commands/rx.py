"""``rmaccess rx``: a radio's signal in, users out."""

import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._internal import build, check_real
from ...air import Receiver
from ...air.settings import DEFAULT_MAX_CFO_HZ, ReceiverSettings
from ..options.declared import STREAM_OPTIONS, named_as_flags, settings_flags
from ..options.flags import command, flag, force_flag, json_flag
from ..options.radio import MAX_DURATION_S, radio_flags, radio_settings
from ..options.values import PATH, refuse_overwrite
from ..output.messages import counted, note, warn
from ..output.users import Report, user_record
from ._id_watch import IdWatch


@dataclass(frozen=True, kw_only=True)
class _LiveSettings(ReceiverSettings):
    keep_up: bool = True


@command
@flag(
    "--duration",
    type=float,
    metavar="SECONDS",
    show_default="until Ctrl-C",
    help="End after so long.",
)
@json_flag
@flag("--record", type=PATH, metavar="OUT.sigmf-meta", help="Also save the samples, for `decode`.")
@force_flag
@radio_flags
@settings_flags(_LiveSettings, without=STREAM_OPTIONS)
def rx(
    duration: float | None,
    as_json: bool,
    record: Path | None,
    force: bool,
    radio: dict[str, Any],
    typed: dict[str, Any],
) -> None:
    """Listen with a radio, and print the users as they are found."""
    from gnuradio import gr
    from gnuradio.rmaccess.radio import flowgraphs, recorder, running

    from ...recordings.internal import pair_paths

    # Opening a radio takes seconds, so whatever can be refused is refused first.
    request, settings = radio_settings(_LiveSettings, radio, typed)
    with named_as_flags():
        build(Receiver, settings)
    if duration is not None:
        check_real("--duration in seconds", duration, 0, MAX_DURATION_S, exclusive=True)
    if record is not None:
        refuse_overwrite(*pair_paths(record), force=force)
    report = Report(settings.m, as_json=as_json, payload_bytes=settings.payload_bytes)

    def show_user(pdu: tuple[dict[str, Any], Any]) -> None:
        facts, taps = pdu
        delays = facts["delays"].tolist()
        record = user_record(facts, facts["user_id"], facts["snr_db"], taps.tolist(), delays)
        payload = bytes(facts["payload"]) if "payload" in facts else None
        report.add_user(record | report.payload_entry(payload))
        sys.stdout.flush()

    with running.stoppable() as runner, ExitStack() as files:
        source = flowgraphs.open_radio(request, warn, transmit=False)
        flowgraph = gr.top_block("rx")
        reception = flowgraphs.Reception(flowgraph, source, settings, duration)
        flowgraphs.Listener(flowgraph, reception.receiver, users=show_user, slots=report.add_slot)
        if record is not None:
            writer = recorder.radio_writer(record, source, settings, force=force)
            sink = recorder.Recorder(files.enter_context(writer), settings.antennas)
            for antenna, output in enumerate(reception.outputs):
                flowgraph.connect(output, (sink, antenna))
        warnings = request.cfo_warnings(DEFAULT_MAX_CFO_HZ) if settings.max_cfo is None else []
        for warning in request.grid_warnings() if settings.sync == "grid" else warnings:
            warn(warning)
        banner = f"listening on {source}; Ctrl-C ends"
        watch = IdWatch(settings.known_ids, reception.receiver.set_known_ids)

        def is_done() -> bool:
            watch.poll()
            return reception.is_overdue()

        runner.run(flowgraph, lambda: note(banner), is_done)
    if not runner.interrupted:
        reception.check_delivered()
    for warning in report.payload_warnings():
        warn(warning)
    summary = report.summary(settings.sync, reception.seconds)
    losses = _losses(reception.receiver.synchroniser)
    note(summary + losses + (f"; saved as {record}" if record else ""))


def _losses(synchroniser: Any) -> str:
    if not synchroniser.gaps:
        return ""
    lost = f" ({synchroniser.lost_samples} samples)" if synchroniser.lost_samples else ""
    return f"; {counted(synchroniser.gaps, 'overflow')}{lost}"
