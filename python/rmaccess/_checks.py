"""Argument checks. Each returns the value as a plain Python type, or names the allowed range."""

import math
import numbers
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

MIN_M = 4
MAX_M = 11  # the largest whose IDs fit a signed 64-bit integer
MAX_ANTENNAS = 8
ID_MAPPINGS = ("spread", "paper")
EFFORTS = ("fast", "balanced", "thorough")


def check_int(name: str, value: object, low: int, high: int | None = None) -> int:
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    problem = f"{name} must be an integer {allowed}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(problem)
    number = int(value)
    if number < low or (high is not None and number > high):
        raise ValueError(problem)
    return number


def check_real(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    exclusive: bool = False,
) -> float:
    """A finite number from ``low`` to ``high``; with ``exclusive``, strictly between them."""
    words = ("above", "below") if exclusive else ("of at least", "at most")
    limits = " and ".join(
        f"{word} {limit:g}"
        for word, limit in zip(words, (low, high), strict=True)
        if math.isfinite(limit)
    )
    problem = f"{name} must be a finite number {limits}".rstrip() + f", not {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(problem)
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(problem) from None
    inside = low < number < high if exclusive else low <= number <= high
    if not (inside and math.isfinite(number)):
        raise ValueError(problem)
    return number


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def check_m(m: object) -> int:
    return check_int("m", m, MIN_M, MAX_M)


def check_id_mapping(id_mapping: object) -> str:
    return check_choice("id_mapping", id_mapping, ID_MAPPINGS)


def id_count(m: int) -> int:
    """How many IDs there are at 2**m chips: 2**(m(m-1)/2)."""
    m = check_m(m)
    return 1 << (m * (m - 1) // 2)


def check_id(user_id: object, m: int) -> int:
    return check_int(f"a user ID at m = {m}", user_id, 0, id_count(m) - 1)


def check_ids(user_ids: object, m: int) -> list[int]:
    if isinstance(user_ids, str | bytes) or not isinstance(user_ids, Iterable):
        raise TypeError(
            f"user_ids must be a list of integers from 0 to {id_count(m) - 1}, not {user_ids!r}"
        )
    return [check_id(user_id, m) for user_id in user_ids]


def antennas_hint(rows: tuple[int, ...]) -> str:
    """For the end of an error about a shape that begins like this."""
    fits = len(rows) == 1 and 1 < rows[0] <= MAX_ANTENNAS
    return f"; if the rows are antennas, set antennas={rows[0]}" if fits else ""


def check_samples(samples: ArrayLike, antennas: int = 1) -> NDArray[np.complex64]:
    """Gives a row for each antenna. One antenna's samples come without that axis."""
    wanted = "one dimension" if antennas == 1 else f"shape ({antennas}, n), a row for each antenna"
    try:
        array = np.asarray(samples)
    except ValueError:
        raise ValueError(f"samples must have {wanted}, not rows of unequal length") from None
    if array.dtype.kind not in "iufc":
        raise TypeError(f"samples must be real or complex numbers, not {array.dtype}")
    if array.ndim == 1 and (antennas == 1 or not len(array)):
        array = array.reshape(antennas, len(array))
    elif antennas == 1 or array.ndim != 2 or len(array) != antennas:
        hint = antennas_hint(array.shape[:1]) if array.ndim == 2 else ""
        raise ValueError(f"samples must have {wanted}, not shape {array.shape}{hint}")
    with np.errstate(over="ignore", invalid="ignore"):
        return array.astype(np.complex64, copy=False)
