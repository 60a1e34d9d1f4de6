"""Running sums over slots, and the 95% confidence intervals that follow from them.

Users in one slot fail together, so every interval takes the slot as its independent unit.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..scoring import Score

_QUANTILE = 0.975
_Z = 1.959964  # the normal distribution's value at that quantile
# Far above any sweep's sums, and low enough to be squared.
_LARGEST_SUM = 1e100


class Estimate(NamedTuple):
    """A value and its interval. NaN where there is too little to tell."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True)
class Tally:
    """Each field is a sum over slots, so tallies add, and their size is fixed."""

    slots: int = 0
    found_users: int = 0
    found_users_squared: int = 0
    slots_with_a_find: int = 0
    false_ids: int = 0
    false_ids_squared: int = 0
    false_slots: int = 0
    overloaded_slots: int = 0
    tap_error: float = 0.0
    tap_error_squared: float = 0.0
    tap_error_times_found: float = 0.0
    # The clock is read once a batch, so time's spread comes from the batches.
    batches: int = 0
    seconds: float = 0.0
    seconds_squared_per_slot: float = 0.0
    delivered_payloads: int = 0
    delivered_payloads_squared: int = 0
    wrong_payloads: int = 0

    @classmethod
    def of(cls, score: Score, overloaded: NDArray[np.bool_], seconds: float) -> "Tally":
        found, false = score.detected.sum(axis=1), score.false_counts
        errors = score.tap_errors.sum(axis=1)
        delivered = 0 * found if score.intact is None else score.intact.sum(axis=1)
        return cls(
            slots=len(found),
            found_users=int(found.sum()),
            found_users_squared=int((found * found).sum()),
            slots_with_a_find=int(np.count_nonzero(found)),
            false_ids=int(false.sum()),
            false_ids_squared=int((false * false).sum()),
            false_slots=int(np.count_nonzero(false)),
            overloaded_slots=int(np.count_nonzero(overloaded)),
            tap_error=float(errors.sum()),
            tap_error_squared=float((errors * errors).sum()),
            tap_error_times_found=float((errors * found).sum()),
            batches=1,
            seconds=seconds,
            seconds_squared_per_slot=seconds**2 / len(found),
            delivered_payloads=int(delivered.sum()),
            delivered_payloads_squared=int((delivered * delivered).sum()),
            wrong_payloads=score.wrong_payloads,
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{name: value + getattr(other, name) for name, value in vars(self).items()})

    def check(self, users: int) -> None:
        """Raises unless slots with so many users can give these sums."""
        for name, default in vars(Tally()).items():
            value = getattr(self, name)
            if type(value) not in (int, type(default)) or not 0 <= value < _LARGEST_SUM:
                raise ValueError(f"{name} cannot be {value!r}")
        of_slots = self.slots_with_a_find, self.false_slots, self.overloaded_slots, self.batches
        if max(of_slots) > self.slots or not (
            self.delivered_payloads <= self.found_users <= self.slots * users
        ):
            raise ValueError("it counts more than was sent")
        for name in ("found_users", "false_ids", "delivered_payloads"):
            total, squares = getattr(self, name), getattr(self, f"{name}_squared")
            if not squares <= total**2 <= squares * self.slots:
                raise ValueError(f"{name}_squared cannot be {squares} if {name} is {total}")

    def found_share(self, users: int) -> Estimate:
        if not users:
            return Estimate()
        return _share(self.found_users / users, self.found_users_squared / users**2, self.slots)

    def delivered_share(self, users: int) -> Estimate:
        if not users:
            return Estimate()
        squares = self.delivered_payloads_squared / users**2
        return _share(self.delivered_payloads / users, squares, self.slots)

    def false_slot_share(self) -> Estimate:
        return _share(self.false_slots, self.false_slots, self.slots)

    def false_ids_per_slot(self) -> Estimate:
        """Poisson's score interval, scaled by how much more or less the slots' counts spread."""
        if not self.slots:
            return Estimate()
        total = self.false_ids
        # With no false ID at all, the added ones leave the plain Poisson interval.
        dispersion = (self.false_ids_squared - total**2 / self.slots + 1) / (total + 1)
        shift = _Z**2 * dispersion / 2
        reach = math.sqrt(2 * shift * total + shift**2)
        low, high = max(total + shift - reach, 0), total + shift + reach
        return Estimate(total / self.slots, low / self.slots, high / self.slots)

    def mean_tap_error(self) -> Estimate:
        """A ratio of two sums over slots, by the delta method."""
        if not self.found_users:
            return Estimate()
        mean = self.tap_error / self.found_users
        scatter = (
            self.tap_error_squared
            - 2 * mean * self.tap_error_times_found
            + mean**2 * self.found_users_squared
        )
        units = self.slots_with_a_find
        return _positive(mean, scatter * units / self.found_users**2, units)

    def seconds_per_slot(self) -> Estimate:
        if not self.slots:
            return Estimate()
        mean = self.seconds / self.slots
        scatter = self.seconds_squared_per_slot - mean * self.seconds
        return _positive(mean, scatter / self.slots, self.batches)


def _share(total: float, squares: float, slots: int) -> Estimate:
    """The mean of a share of each slot, by Agresti and Coull's rule.

    It adds about two slots of share 0 and two of share 1, which keeps the interval honest when
    failures are rare and take whole slots.
    """
    if not slots:
        return Estimate()
    mean, added = total / slots, _Z**2 / 2
    count = slots + 2 * added
    centre = (total + added) / count
    reach = _Z * math.sqrt(((squares + added) / count - centre**2) / count)
    return Estimate(mean, max(min(centre - reach, mean), 0), min(max(centre + reach, mean), 1))


def _positive(mean: float, scatter: float, units: int) -> Estimate:
    """Student's interval on the log scale; the mean's variance is ``scatter / (units - 1)``."""
    from scipy.special import stdtrit

    if units < 2 or not mean:
        return Estimate(mean)
    relative_error = math.sqrt(max(scatter, 0) / (units - 1)) / mean
    with np.errstate(over="ignore"):
        factor = float(np.exp(stdtrit(units - 1, _QUANTILE) * relative_error))
    return Estimate(mean, mean / factor, mean * factor)
