"""How samples are laid out in bytes, and the names that layouts go by."""

import math
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

_DATATYPE = re.compile(r"([cr])(f32|f64|i32|i16|i8|u32|u16|u8)(_le|_be)?")
_COMMON_FORMATS = "cf32, cf64, ci32, ci16, ci16_be, ci8 or cu8"

# What UHD, SoapySDR, inspectrum, URH and PortaPack call them, as extensions or as options.
_OTHER_NAMES = {
    "cf32": ("fc32", "cfile", "complex", "complex64"),
    "cf64": ("fc64", "complex128"),
    "ci32": ("cs32", "sc32"),
    "ci16": ("cs16", "sc16", "c16", "complex32s"),
    "cu16": ("complex32u",),
    "ci8": ("cs8", "sc8", "c8", "complex16s"),
    "cu8": ("uc8", "complex16u"),
    "rf32": ("f32",),
    "rf64": ("f64",),
    "ri16": ("s16",),
    "ri8": ("s8",),
    "ru8": ("u8",),
}
_SIGMF_NAMES = {other: name for name, others in _OTHER_NAMES.items() for other in others}
# Floats are brought within 2**±64 and no further, which leaves room in single precision for a
# file that begins with rounding errors and goes on with a signal.
_MAX_EXPONENT = 64


@dataclass(frozen=True)
class SampleFormat:
    """Interleaved I and Q."""

    kind: str  # NumPy's letter: f, i or u
    width: int  # bytes of I, and of Q
    big_endian: bool = False
    unused_bits: int = field(default=0, compare=False)  # at the top of an integer

    @property
    def size(self) -> int:
        return 2 * self.width

    @property
    def name(self) -> str:
        """As SigMF spells it."""
        order = "" if self.width == 1 else "_be" if self.big_endian else "_le"
        return f"c{self.kind}{8 * self.width}{order}"

    def decode(self, data: bytes) -> NDArray[np.floating]:
        """One row of I and Q a sample. Integers are scaled so that full scale is 1."""
        if self.width == 3:  # WAV only
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return SampleFormat("i", 4).decode(padded.tobytes())
        order = ">" if self.big_endian else "<"
        pairs = np.frombuffer(data, f"{order}{self.kind}{self.width}").reshape(-1, 2)
        if self.kind == "f":
            return pairs
        full_scale = 2.0 ** (8 * self.width - self.unused_bits - 1)
        values: NDArray = pairs.astype(np.float64 if self.width == 4 else np.float32)
        if self.kind == "u":
            values -= full_scale
        values /= full_scale
        return values


class SampleDecoder:
    """Turns one stream's bytes into single precision, all at the scale that its start suggests."""

    def __init__(self, sample_format: SampleFormat, *, swap_iq: bool) -> None:
        self.format = sample_format
        self.swap_iq = swap_iq
        self.not_finite = 0
        self._exponent: int | None = None

    @property
    def scale(self) -> float:
        return math.ldexp(1, self._exponent or 0)

    def decode(self, data: bytes) -> NDArray[np.complex64]:
        pairs = self.format.decode(data)
        with np.errstate(all="ignore"):
            if self.format.kind == "f":
                pairs = self._scaled(pairs)
            pairs = pairs[:, ::-1] if self.swap_iq else pairs
            return np.array(pairs, np.float32, order="C").view(np.complex64).ravel()

    def _scaled(self, pairs: NDArray[np.floating]) -> NDArray[np.floating]:
        finite = np.isfinite(pairs)
        if not finite.all():
            self.not_finite += int(np.count_nonzero(~finite.all(axis=1)))
        if self._exponent is None and (sizes := np.abs(pairs[finite & (pairs != 0)])).size:
            # Neither a few wild samples nor a filter's faint tails move this quantile much.
            exponent = math.frexp(np.quantile(sizes, 0.9, method="lower"))[1] - 1
            self._exponent = exponent - max(-_MAX_EXPONENT, min(exponent, _MAX_EXPONENT))
        return np.ldexp(pairs, -self._exponent) if self._exponent else pairs


def is_format(name: str) -> bool:
    return _match(name) is not None


def parse_format(name: str) -> SampleFormat:
    """From a SigMF datatype or another usual name. Little-endian unless it ends in ``_be``."""
    match = _match(name)
    if match is None:
        raise ValueError(f"unknown sample type {name[:40]!r}; use {_COMMON_FORMATS}")
    if match[1] == "r":
        raise ValueError(f"the samples are real-valued ({name}), and complex IQ samples are needed")
    width = int(match[2][1:]) // 8
    return SampleFormat(match[2][0], width, big_endian=match[3] == "_be" and width > 1)


def unknown_format() -> ValueError:
    return ValueError(f"unknown sample type; give --format {_COMMON_FORMATS}")


def _match(name: str) -> re.Match[str] | None:
    layout, separator, order = name.strip().lower().partition("_")
    return _DATATYPE.fullmatch(_SIGMF_NAMES.get(layout, layout) + separator + order)
