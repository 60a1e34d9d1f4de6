"""``rmaccess generate``: IDs in, a SigMF recording out."""

import shutil
import textwrap
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from .._internal import check_real
from . import _air_options as air
from ._options import Force, Ids, frequency_option, parse_ids, refuse_overwrite
from ._progress import progress
from ._report import counted, note

_SAMPLE_BYTES = 8
_SILENCE_SAMPLES = 1 << 16
_MAX_INTERVAL_S = 3600


def generate(
    out: Annotated[Path, typer.Argument(metavar="OUT.sigmf-meta", help="The recording to write.")],
    ids: Ids,
    slots: Annotated[int, typer.Option(min=1, help="How many. Each holds all the IDs.")] = 1,
    interval: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", help="From one burst's start to the next.", show_default="no pause"
        ),
    ] = 0,
    radio_rate: Annotated[
        float | None,
        frequency_option("--radio-rate", help="The file's sample rate.", show_default="--rate"),
    ] = None,
    lo_offset: Annotated[
        float, frequency_option("--lo-offset", help="Put the signal this far below the centre.")
    ] = 0,
    force: Force = False,
    m: air.M = None,
    rate: air.Rate = None,
    sync: air.Sync = None,
    cell_id: air.CellId = None,
    id_mapping: air.IdMapping = None,
) -> None:
    """Write the waveform of some IDs as a SigMF recording."""
    from ..air import Transmitter
    from ..recordings import SigmfWriter
    from ..recordings._writer import pair_paths

    waveform = air.given(m=m, rate=rate, sync=sync, cell_id=cell_id, id_mapping=id_mapping)
    settings = air.DEFAULTS | waveform | {"lo_offset": lo_offset}
    user_ids = list(dict.fromkeys(parse_ids(ids, settings["m"])))
    with air.named_as_options():
        transmitter = Transmitter(**settings, radio_rate=radio_rate)
    sample_rate = radio_rate or settings["rate"]
    is_burst = settings["sync"] == "burst"
    length = transmitter.waveform.burst_length if is_burst else transmitter.waveform.period
    duration = length / Fraction(settings["rate"])
    step = _interval(interval, duration, is_burst) * Fraction(sample_rate)
    total = round(slots * step)

    meta_path, data_path = pair_paths(out)
    refuse_overwrite(meta_path, data_path, force=force)
    _check_room(data_path, total * _SAMPLE_BYTES)
    samples = transmitter.send(user_ids)
    description = textwrap.shorten(f"User IDs {', '.join(map(str, user_ids))}", 1000)
    with (
        SigmfWriter(
            meta_path, sample_rate, settings=settings, description=description, overwrite=force
        ) as writer,
        progress("writing", total) as show_progress,
    ):
        for slot in range(slots):
            start, end = round(slot * step), round((slot + 1) * step)
            writer.write(samples[: end - start])
            for first in range(start + len(samples), end, _SILENCE_SAMPLES):
                writer.write(np.zeros(min(end - first, _SILENCE_SAMPLES), np.complex64))
            show_progress(end)
    note(
        f"wrote {meta_path}: {counted(slots, 'burst' if is_burst else 'slot')} of "
        f"{counted(len(user_ids), 'user')}, {total} samples at {air.hertz(sample_rate, 'S/s')}"
    )


def _interval(interval: float, duration: Fraction, is_burst: bool) -> Fraction:
    if not interval:
        return duration
    if not is_burst:
        raise ValueError("--interval is for bursts; with --sync grid every period holds the IDs")
    return Fraction(check_real("--interval in seconds", interval, float(duration), _MAX_INTERVAL_S))


def _check_room(path: Path, size: int) -> None:
    free = shutil.disk_usage(path.parent).free + (path.stat().st_size if path.exists() else 0)
    if size > free:
        raise ValueError(f"{path} would take {size // 10**6} MB, and {free // 10**6} MB are free")
