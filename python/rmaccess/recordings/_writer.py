"""Writes SigMF recordings."""

import json
import os
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._internal import MAX_RATE_HZ, Timestamp, check_real, check_samples, to_seconds, write_whole
from ._formats import is_format, parse_format
from ._metadata import GENERATOR, CaptureKeys, new_document, with_settings
from ._names import ARCHIVES, DATA, META, base_name, has_ending, is_borrowed

_MAX_FREQUENCY_HZ = 1e12  # SigMF's limit


def pair_paths(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """The metadata and data files of a new recording, from either name or the base name."""
    path = Path(path)
    base = base_name(path.name)
    if base in ("", "-", "..") or (path.is_dir() and base == path.name):
        raise ValueError(f"{path}: a recording needs a file name, such as burst{META}")
    if has_ending(path.name, ".wav", *ARCHIVES) or is_format(path.suffix.removeprefix(".")):
        raise ValueError(
            f"{path}: recordings are written as a SigMF pair; name it {path.stem}{META} "
            f"(its {DATA} file is raw cf32)"
        )
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{path}: there is no folder {path.parent}")
    return path.with_name(base + META), path.with_name(base + DATA)


class SigmfWriter:
    """Streams cf32 samples into a SigMF pair, which is readable even if the program is killed.

    Args:
        path: Either file's name, or the base name.
        sample_rate: In Hz.
        settings: Arguments of ``air.Receiver`` that a reader should use: m, rate, sync, cell_id,
            id_mapping, lo_offset, max_cfo, max_delay, timing_offset, payload_bytes and
            payload_symbols.
        antennas: With several, ``write`` takes a row for each, and each becomes a channel.
        frequency: What the samples are centred on, in Hz.
        description: Free text.
        overwrite: Without it, an existing file is a FileExistsError.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        sample_rate: float,
        *,
        settings: Mapping[str, Any] | None = None,
        antennas: int | None = None,
        frequency: float | None = None,
        description: str | None = None,
        overwrite: bool = False,
    ) -> None:
        self._meta_path, data_path = pair_paths(path)
        sample_rate = check_real("sample_rate", sample_rate, 1, MAX_RATE_HZ)
        self._document = new_document(parse_format("cf32"), sample_rate)
        header = self._document["global"] | {"core:recorder": GENERATOR}
        if description is not None:
            header["core:description"] = str(description)
        settings = {**(settings or {}), **({} if antennas is None else {"antennas": antennas})}
        self._document["global"] = header = with_settings(header, settings)
        self._antennas = header.get("rmaccess:antennas", 1)
        if self._antennas > 1:
            header["core:num_channels"] = self._antennas
        if frequency is not None:
            frequency = check_real("frequency", frequency, -_MAX_FREQUENCY_HZ, _MAX_FREQUENCY_HZ)
        self._length = 0
        self._frequency = frequency
        self._capture_keys = CaptureKeys(sample_rate)
        self._captures = self._document["captures"]
        self._captures.append(self._capture_keys(0, frequency, None, gap=False))

        if not overwrite and os.path.lexists(self._meta_path):
            raise FileExistsError(f"{self._meta_path} exists")
        if overwrite and is_borrowed(data_path):
            data_path.unlink()
        self._data = data_path.open("wb" if overwrite else "xb")
        self._write_metadata()

    def write(
        self, samples: ArrayLike, *, time: Timestamp | float | None = None, gap: bool = False
    ) -> None:
        """Appends samples. ``time`` and ``gap`` are as for ``air.Receiver.push``."""
        stream = np.ascontiguousarray(check_samples(samples, self._antennas).T, "<c8")
        if time is not None or (gap and self._length):
            self._begin_capture(None if time is None else to_seconds(time), gap=gap)
        self._data.write(stream.data)
        self._length += len(stream)

    def close(self) -> None:
        if not self._data.closed:
            try:
                self._data.close()
            finally:
                self._write_metadata()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _begin_capture(self, time: Fraction | None, *, gap: bool) -> None:
        if self._captures[-1]["core:sample_start"] == self._length:
            self._captures.pop()
        self._captures.append(self._capture_keys(self._length, self._frequency, time, gap=gap))
        # At 1, 2, 4, ... captures: a radio that overflows must not be slowed by ever more writing.
        if len(self._captures).bit_count() == 1:
            self._write_metadata()

    def _write_metadata(self) -> None:
        text = json.dumps(self._document, indent=2) + "\n"
        # Waiting for the disk would make a radio overflow.
        write_whole(self._meta_path, text.encode(), durable=self._data.closed)
