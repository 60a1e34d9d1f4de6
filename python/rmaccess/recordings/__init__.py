"""Reads SigMF and other files of IQ samples as a stream, and writes SigMF. Needs no GNU Radio."""

from ._open import open_recording
from ._recording import Chunk, Recording
from ._writer import SigmfWriter

__all__ = ["Chunk", "Recording", "SigmfWriter", "open_recording"]
