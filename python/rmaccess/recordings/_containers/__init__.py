"""Files that hold a header as well as samples. Each is known by its first bytes."""

from collections.abc import Callable
from dataclasses import dataclass

from .._layout import Layout, Request, Source
from . import file_meta, mat, npy, sdriq, wav


@dataclass(frozen=True)
class Container:
    name: str
    extension: str | None
    recognises: Callable[[bytes], bool]
    open: Callable[[Source, Request], tuple[Source, Layout]]


CONTAINERS = (
    Container("WAV", ".wav", wav.recognises, wav.open_wav),
    Container("File Meta Sink", None, file_meta.recognises, file_meta.open_inline),
    Container("NumPy", ".npy", npy.recognises, npy.open_npy),
    Container("MATLAB", ".mat", mat.recognises, mat.open_mat),
    Container("SDRangel", ".sdriq", sdriq.recognises, sdriq.open_sdriq),
)
