"""``rmaccess decode``: a recording in, users out."""

from pathlib import Path
from typing import Any

import click

from ...air.settings import ReceiverSettings
from ..options.declared import STREAM_OPTIONS, named_as_flags, settings_flags
from ..options.flags import argument, command, flag, force_flag, json_flag
from ..options.values import FREQUENCY, PATH
from ..output.messages import note


@command
@argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    help="SigMF (either file, the base name or an archive), IQ WAV, a File Meta Sink's file, "
    ".npy, .mat, .sdriq, raw samples, or - for standard input. Several are one for each antenna.",
)
@flag(
    "--format",
    "sample_format",
    metavar="TYPE",
    show_default="from the extension",
    help="A raw file's samples: cf32, cf64, ci32, ci16, ci16_be, ci8, cu8, ...",
)
@flag(
    "--input-rate",
    type=FREQUENCY,
    show_default="from its header or name, or --rate",
    help="The file's sample rate.",
)
@flag(
    "--lo-offset",
    type=FREQUENCY,
    show_default="0",
    help="How far above the signal the radio was tuned.",
)
@flag("--channel", type=click.IntRange(min=0), help="Which to read, if the recording has several.")
@flag("--swap-iq", is_flag=True, help="The file has Q before I, or a mirrored spectrum.")
@flag(
    "--skip-bytes",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Leave out so many bytes of samples at the start.",
)
@json_flag
@flag(
    "--annotate",
    type=PATH,
    metavar="OUT.sigmf-meta",
    help="Write the metadata with one annotation per user. It may be FILE's own.",
)
@force_flag
@settings_flags(ReceiverSettings, without=STREAM_OPTIONS)
def decode(
    files: tuple[str, ...],
    sample_format: str | None,
    input_rate: float | None,
    lo_offset: float | None,
    channel: int | None,
    swap_iq: bool,
    skip_bytes: int,
    as_json: bool,
    annotate: Path | None,
    force: bool,
    typed: dict[str, Any],
) -> None:
    """Find the users in a recording. Settings stored in it replace the defaults."""
    from ...recordings import open_recording
    from ._decoding import Decoding

    if lo_offset is not None:
        typed["lo_offset"] = lo_offset
    with open_recording(
        files,
        format=sample_format,
        sample_rate=input_rate,
        channel=channel,
        antennas=typed.get("antennas"),
        swap_iq=swap_iq,
        skip_bytes=skip_bytes,
    ) as recording:
        for text in recording.notes:
            note(text)
        with named_as_flags(radio_rate="--input-rate"):
            stored = recording.settings
            if typed.get("payload_bytes") == 0:
                stored.pop("payload_symbols", None)
            chosen = stored | typed
            settings = ReceiverSettings(**chosen, radio_rate=recording.sample_rate)
            decoding = Decoding(recording, settings, as_json)
        if annotate is None:
            decoding.run()
        else:
            decoding.run_and_annotate(annotate, force=force)
