"""``rmaccess generate``: IDs in, a SigMF recording out."""

import shutil
import textwrap
from fractions import Fraction
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..._internal import build, check_real, hertz
from ...air import Transmitter
from ...air.settings import TransmitterSettings
from ..options.declared import STREAM_OPTIONS, named_as_flags, settings_flags
from ..options.flags import argument, command, flag, force_flag
from ..options.payloads import pair_up, parse_payloads, payload_flags
from ..options.values import FREQUENCY, PATH, parse_ids, refuse_overwrite
from ..output.messages import counted, note
from ..output.progress import progress

_SAMPLE_BYTES = 8
_SILENCE_SAMPLES = 1 << 16
_MAX_INTERVAL_S = 3600


@command
@argument("out", metavar="OUT.sigmf-meta", type=PATH, help="The recording to write.")
@flag("--ids", metavar="ID,...", required=True, help="User IDs in decimal or hex: 5,0x1f.")
@payload_flags
@flag("--slots", type=click.IntRange(min=1), default=1, help="How many. Each holds all the IDs.")
@flag(
    "--interval",
    metavar="SECONDS",
    default=0.0,
    show_default="no pause",
    help="From one burst's start to the next.",
)
@flag("--radio-rate", type=FREQUENCY, show_default="--rate", help="The file's sample rate.")
@flag("--lo-offset", type=FREQUENCY, default=0, help="Put the signal this far below the centre.")
@force_flag
@settings_flags(TransmitterSettings, without=STREAM_OPTIONS)
def generate(
    out: Path,
    ids: str,
    payload: tuple[str, ...],
    payload_hex: tuple[str, ...],
    slots: int,
    interval: float,
    radio_rate: float | None,
    lo_offset: float,
    force: bool,
    typed: dict[str, Any],
) -> None:
    """Write the waveform of some IDs as a SigMF recording."""
    from ...recordings import SigmfWriter
    from ...recordings.internal import pair_paths, stored_settings

    payloads = parse_payloads(payload, payload_hex, typed)
    with named_as_flags():
        settings = TransmitterSettings(**typed, radio_rate=radio_rate, lo_offset=lo_offset)
        transmitter = build(Transmitter, settings)
    user_ids, payloads = pair_up(parse_ids(ids, settings.m, settings.id_mapping), payloads)
    sample_rate = settings.resolved("radio_rate")
    is_burst = settings.sync == "burst"
    step = _interval(interval, transmitter.duration, is_burst) * Fraction(sample_rate)
    total = round(slots * step)

    meta_path, data_path = pair_paths(out)
    refuse_overwrite(meta_path, data_path, force=force)
    _check_room(data_path, total * _SAMPLE_BYTES)
    samples = transmitter.send(user_ids, payloads=payloads)
    description = textwrap.shorten(f"User IDs {', '.join(map(str, user_ids))}", 1000)
    with (
        SigmfWriter(
            meta_path,
            sample_rate,
            settings=stored_settings(settings),
            description=description,
            overwrite=force,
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
        f"{counted(len(user_ids), 'user')}, {total} samples at {hertz(sample_rate, 'S/s')}"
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
