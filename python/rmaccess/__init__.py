"""Massive random access with Reed-Muller sequences: IDs in, IDs and channel taps out."""

from ._algorithms import Algorithm, Ensemble, Iterative, LayerByLayer, ShiftMultiply, Successive
from ._detector import Detector
from ._id_files import read_ids
from ._native import simd_target
from ._payloads import packets
from ._results import BatchResult, SlotResult, User
from ._sequences import id_count, sequence, sequences

__version__ = "0.2.0"

__all__ = [
    "Algorithm",
    "BatchResult",
    "Detector",
    "Ensemble",
    "Iterative",
    "LayerByLayer",
    "ShiftMultiply",
    "SlotResult",
    "Successive",
    "User",
    "id_count",
    "packets",
    "read_ids",
    "sequence",
    "sequences",
    "simd_target",
]
