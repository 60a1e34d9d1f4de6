"""``rmaccess decode``: a recording in, users out."""

from pathlib import Path
from typing import Annotated

import typer

from . import _air_options as air
from ._options import Effort, Force, frequency_option


def decode(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="SigMF (either file, the base name or an archive), IQ WAV, raw samples, "
            "or - for standard input.",
        ),
    ],
    sample_format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="TYPE",
            help="A raw file's samples: cf32, cf64, ci32, ci16, ci16_be, ci8, cu8, ...",
            show_default="from the extension",
        ),
    ] = None,
    input_rate: Annotated[
        float | None,
        frequency_option(
            "--input-rate", help="The file's sample rate.", show_default="its own, or --rate"
        ),
    ] = None,
    lo_offset: Annotated[
        float | None,
        frequency_option(
            "--lo-offset", help="How far above the signal the radio was tuned.", show_default="0"
        ),
    ] = None,
    channel: Annotated[
        int | None, typer.Option(min=0, help="Which to read, if the recording has several.")
    ] = None,
    as_json: air.Json = False,
    annotate: Annotated[
        Path | None,
        typer.Option(
            metavar="OUT.sigmf-meta",
            help="Write the metadata with one annotation a user. It may be FILE's own.",
        ),
    ] = None,
    force: Force = False,
    effort: Effort = "balanced",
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
    """Find the users in a recording. Settings stored in it replace the defaults."""
    from .. import Ensemble
    from ..recordings import open_recording
    from ._decoding import Decoding

    typed = air.given(
        m=m,
        rate=rate,
        sync=sync,
        cell_id=cell_id,
        id_mapping=id_mapping,
        lo_offset=lo_offset,
        max_cfo=max_cfo,
        max_delay=max_delay,
        timing_offset=timing_offset,
    )
    detector = air.given(algorithm=Ensemble(effort), false_alarm=false_alarm, threads=threads)
    with open_recording(
        file, format=sample_format, sample_rate=input_rate, channel=channel
    ) as recording:
        decoding = Decoding(recording, air.DEFAULTS | recording.settings | typed, detector, as_json)
        if annotate is None:
            decoding.run()
        else:
            decoding.run_and_annotate(annotate, force=force)
