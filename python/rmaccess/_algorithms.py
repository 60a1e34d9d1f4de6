"""The algorithms that a Detector can run. These classes only hold settings."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ._checks import EFFORTS, MAX_M, check_choice, check_int

MAX_PATHS = 1 << 16
MAX_SHUFFLES = 1024
MAX_ITERATIONS = 1000


@dataclass(frozen=True)
class LayerByLayer:
    """The paper's Algorithm 1, which finds one user.

    ``widths`` gives the list form: how many candidates each of the first layers keeps.
    ``(2, 2)`` is the paper's ([2,2],2).
    """

    widths: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.widths, str | bytes) or not isinstance(self.widths, Iterable):
            raise TypeError(
                f"widths must be a sequence of integers of at least 1, such as (4,), "
                f"not {self.widths!r}"
            )
        widths = tuple(check_int("a list width", width, 1) for width in self.widths)
        if math.prod(widths) > MAX_PATHS:
            raise ValueError(
                f"the product of the list widths must be from 1 to {MAX_PATHS}, "
                f"not {math.prod(widths)}"
            )
        object.__setattr__(self, "widths", widths)


@dataclass(frozen=True)
class ShiftMultiply:
    """A reconstruction of the paper's baseline, which finds one user.

    It tries ``shuffles`` orders of the rows of P and keeps the one of least residual.
    """

    shuffles: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "shuffles", check_int("shuffles", self.shuffles, 1, MAX_SHUFFLES))


Search = LayerByLayer | ShiftMultiply


@dataclass(frozen=True)
class _RepeatedSearch:
    search: Search = LayerByLayer()
    max_users: int = 16

    def __post_init__(self) -> None:
        if not isinstance(self.search, Search):
            raise TypeError(
                f"search must be LayerByLayer(...) or ShiftMultiply(...), not {self.search!r}"
            )
        object.__setattr__(self, "max_users", check_int("max_users", self.max_users, 1, 1 << MAX_M))


@dataclass(frozen=True)
class Iterative(_RepeatedSearch):
    """The paper's Algorithm 2.

    Each iteration searches for each of ``max_users`` users with the others taken out, then fits
    all gains by least squares. It stops early once an iteration changes no ID.
    """

    iterations: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        iterations = check_int("iterations", self.iterations, 1, MAX_ITERATIONS)
        object.__setattr__(self, "iterations", iterations)


@dataclass(frozen=True)
class Successive(_RepeatedSearch):
    """Successive interference cancellation.

    It finds a user, fits all gains so far, subtracts, and repeats ``max_users`` times.
    """


@dataclass(frozen=True)
class Ensemble:
    """Many descents under random index maps and phases; it need not be told how many users.

    ``effort`` is ``"fast"``, ``"balanced"`` or ``"thorough"``.
    """

    effort: str = "balanced"

    def __post_init__(self) -> None:
        check_choice("effort", self.effort, EFFORTS)


Algorithm = LayerByLayer | ShiftMultiply | Iterative | Successive | Ensemble
