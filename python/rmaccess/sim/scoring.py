"""What a detector reported, held against what was sent."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import BatchResult
from .channels import mean_power
from .slots import NOBODY, Truth


@dataclass(frozen=True, eq=False)
class Score:
    """The arrays hold the detail; the properties sum it up, and are NaN with nothing to count."""

    sent: NDArray[np.bool_]  # (slots, users) like Truth.user_ids; False in its padding
    detected: NDArray[np.bool_]  # (slots, users)
    tap_errors: NDArray[np.float64]  # (slots, users); 0 where not detected
    false_counts: NDArray[np.int64]  # (slots,): IDs that were reported but not sent
    #: With payloads, (slots, users): the user was reported with the bytes that it sent.
    intact: NDArray[np.bool_] | None = None
    wrong_payloads: int = 0  # reported, but not sent under that ID

    @property
    def found(self) -> float:
        """The share of the users sent that were reported."""
        return ratio(self.detected.sum(), self.sent.sum())

    @property
    def delivered(self) -> float:
        """The share of the users sent whose payload came through."""
        return math.nan if self.intact is None else ratio(self.intact.sum(), self.sent.sum())

    @property
    def false_ids(self) -> float:
        """False IDs per slot."""
        return ratio(self.false_counts.sum(), len(self.false_counts))

    @property
    def false_slots(self) -> float:
        """The share of slots that hold a false ID."""
        return ratio(np.count_nonzero(self.false_counts), len(self.false_counts))

    @property
    def tap_error(self) -> float:
        """The mean squared error of the found users' channels.

        With one path at delay 0 that is ``abs(estimate - h)**2``. Otherwise it is the same for the
        gain that all paths together give a chip, averaged over the chips, so paths need no pairing.
        With several antennas it is the mean over them.
        """
        return ratio(self.tap_errors.sum(), self.detected.sum())


def ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan


def score(result: BatchResult, truth: Truth) -> Score:
    """Scores ``detector.detect_batch(slots)`` against the truth that came with ``slots``."""
    if not isinstance(result, BatchResult) or not isinstance(truth, Truth):
        raise TypeError(
            "score takes a BatchResult and a Truth, "
            f"not {type(result).__name__} and {type(truth).__name__}"
        )
    if len(result) != len(truth):
        raise ValueError(f"the result has {len(result)} slots, but the truth has {len(truth)}")
    found_taps = np.atleast_2d(result.taps)
    if len(found_taps) != truth.antennas:
        raise ValueError(
            f"the result has {len(found_taps)} antennas, but the truth has {truth.antennas}"
        )
    reports_per_slot = np.diff(result.user_offsets)
    slot_of_report = np.repeat(np.arange(len(result)), reports_per_slot)
    matches = truth.user_ids.take(slot_of_report, axis=0) == result.user_ids[:, np.newaxis]
    reports, users = np.divmod(np.flatnonzero(matches), matches.shape[1])
    hits = slot_of_report[reports], users

    detected = np.zeros(truth.user_ids.shape, dtype=np.bool_)
    detected[hits] = True
    paths, present = _reported_paths(result, reports)
    delays = np.hstack([result.delays[paths].astype(np.float64), truth.delays[hits]])
    true_taps = truth.taps[hits].reshape(len(reports), truth.antennas, truth.delays.shape[-1])
    tap_errors = np.zeros(truth.user_ids.shape)
    for antenna, taps in enumerate(found_taps):
        errors = np.hstack([taps[paths].astype(np.complex128) * present, -true_taps[:, antenna]])
        tap_errors[hits] += mean_power(errors, delays, truth.m) / truth.antennas
    false_counts = reports_per_slot - detected.sum(axis=1)
    intact, wrong = None, 0
    if truth.payloads is not None and result.payloads is not None:
        intact = np.zeros_like(detected)
        pairs = zip(reports, truth.payloads[hits], strict=True)
        intact[hits] = [result.payloads[report] == sent.tobytes() for report, sent in pairs]
        wrong = sum(payload is not None for payload in result.payloads) - int(intact.sum())
    return Score(truth.user_ids != NOBODY, detected, tap_errors, false_counts, intact, wrong)


def _reported_paths(
    result: BatchResult, reports: NDArray[np.intp]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """A row of path indices for each of these users, and which of them are not padding."""
    starts, ends = result.path_offsets[reports], result.path_offsets[reports + 1]
    paths = starts[:, np.newaxis] + np.arange((ends - starts).max(initial=0))
    present = paths < ends[:, np.newaxis]
    return paths * present, present
