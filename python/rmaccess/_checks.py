"""Argument checks. Each returns the value as a plain Python type, or names the allowed range."""

import math
import numbers
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

MIN_M = 4
MAX_M = 11  # the largest whose IDs fit a signed 64-bit integer
MAX_ANTENNAS = 8
ID_MAPPINGS = ("spread", "paper", *(f"dg{r}" for r in range(2, MAX_M // 2 + 1)))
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


def check_id_mapping(id_mapping: object, m: int = MAX_M) -> str:
    name = check_choice("id_mapping", id_mapping, ID_MAPPINGS)
    fitting = [each for each in ID_MAPPINGS if half_rank(each) <= m // 2]
    return check_choice(f"id_mapping at m = {m}", name, fitting)


def half_rank(id_mapping: str) -> int:
    """The r for which any two of its sequences correlate by at most 2**-r."""
    return int(id_mapping[2:]) if id_mapping.startswith("dg") else 1


def id_count(m: int, *, id_mapping: str = "spread") -> int:
    """How many IDs there are at 2**m chips: 2**(m(m-1)/2), or fewer with "dg2", "dg3", ..."""
    m = check_m(m)
    r = half_rank(check_id_mapping(id_mapping, m))
    return 1 << (m if m % 2 else m - 1) * (m // 2 - r + 1)


def id_space(m: int, id_mapping: str) -> str:
    """What the range of IDs depends on, for an error."""
    return f"m = {m}" + (f" with {id_mapping}" if half_rank(id_mapping) > 1 else "")


def check_id(user_id: object, m: int, id_mapping: str) -> int:
    return check_ids([user_id], m, id_mapping)[0]


def check_ids(user_ids: object, m: int, id_mapping: str = "spread") -> list[int]:
    last = id_count(m, id_mapping=id_mapping) - 1
    if isinstance(user_ids, str | bytes) or not isinstance(user_ids, Iterable):
        raise TypeError(f"user_ids must be a list of integers from 0 to {last}, not {user_ids!r}")
    name = f"a user ID at {id_space(m, id_mapping)}"
    return [check_int(name, user_id, 0, last) for user_id in user_ids]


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
