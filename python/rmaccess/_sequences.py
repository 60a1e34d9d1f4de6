"""From a user's ID to its Reed-Muller sequence."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ._checks import check_id, check_id_mapping, check_ids, check_m, half_rank, id_count
from ._native import kernel

__all__ = ["id_count", "sequence", "sequences"]


def sequence(user_id: int, m: int, *, id_mapping: str = "spread") -> NDArray[np.float32]:
    """The 2**m chips, each +1 or -1, that a user sends.

    ``id_mapping="paper"`` applies the paper's rule to the ID's own bits. ``"spread"`` mixes them
    first, because under that rule IDs 1, 2, 3, ... give sequences that no detector can separate.
    "dg2" to "dg<m//2>" have fewer IDs: under "dg<r>" any two correlate by at most 2**-r.
    """
    return sequences([user_id], m, id_mapping=id_mapping)[0]


def sequences(
    user_ids: Iterable[int], m: int, *, id_mapping: str = "spread"
) -> NDArray[np.float32]:
    """The sequences of many users, one per row."""
    m = check_m(m)
    check_id_mapping(id_mapping, m)
    if isinstance(user_ids, np.ndarray) and user_ids.dtype.kind in "iu" and user_ids.ndim == 1:
        if user_ids.size:
            check_id(int(user_ids.min()), m, id_mapping)
            check_id(int(user_ids.max()), m, id_mapping)
    else:
        user_ids = check_ids(user_ids, m, id_mapping)
    return kernel.sequences(
        np.ascontiguousarray(user_ids, dtype=np.int64), m, kernel_mapping(id_mapping)
    )


def kernel_mapping(id_mapping: str) -> kernel.IdMapping:
    return kernel.IdMapping(mixed=id_mapping != "paper", r=half_rank(id_mapping))
