"""What the project's packages share without promising it to users.

It is the only private module that one package may import from another.
"""

from ._checks import (
    EFFORTS,
    ID_MAPPINGS,
    MAX_M,
    MIN_M,
    check_choice,
    check_id,
    check_id_mapping,
    check_ids,
    check_int,
    check_m,
    check_real,
)
from ._time import Grid, Timestamp, to_seconds, to_timestamp

__all__ = [
    "EFFORTS",
    "ID_MAPPINGS",
    "MAX_M",
    "MIN_M",
    "Grid",
    "Timestamp",
    "check_choice",
    "check_id",
    "check_id_mapping",
    "check_ids",
    "check_int",
    "check_m",
    "check_real",
    "to_seconds",
    "to_timestamp",
]
