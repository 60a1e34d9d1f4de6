"""A sweep's results as rows, and as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..scoring import ratio
from .point import Point
from .tally import Estimate, Tally

_SUFFIXES = ("", "_low", "_high")


@dataclass(frozen=True)
class SweepRow(Point):
    """The settings and the results of one point. The fields are the columns of the CSV file.

    ``_low`` and ``_high`` bound a 95% confidence interval. What cannot be told is NaN.
    """

    slots: int  # done so far, of ``trials``
    found_count: int
    false_id_count: int
    found: float  # share of the users sent
    found_low: float
    found_high: float
    false_ids: float  # per slot
    false_ids_low: float
    false_ids_high: float
    false_slots: float  # share of slots with a false ID
    false_slots_low: float
    false_slots_high: float
    tap_error: float  # mean squared error of the found users' channels
    tap_error_low: float
    tap_error_high: float
    seconds: float  # CPU time of detecting one slot
    seconds_low: float
    seconds_high: float
    overloaded: float  # share of slots
    delivered: float = math.nan  # share of the users sent whose payload came through
    delivered_low: float = math.nan
    delivered_high: float = math.nan
    wrong_payloads: int = 0


def without_unused(values: Mapping[str, Any], point: Point) -> dict[str, Any]:
    """The files of a sweep do not speak of payloads, antennas or known IDs that it does not use."""
    return {
        name: value
        for name, value in values.items()
        if point.payload_bytes or not ("payload" in name or name.startswith("delivered"))
        if point.antennas > 1 or name != "antennas"
        if point.known_ids or name != "known_ids"
    }


def estimate(row: SweepRow, measure: str) -> Estimate:
    return Estimate(*(getattr(row, measure + suffix) for suffix in _SUFFIXES))


def rows_of(tallies: Mapping[Point, Tally]) -> list[SweepRow]:
    return [_row(point, tally) for point, tally in tallies.items()]


def _row(point: Point, tally: Tally) -> SweepRow:
    estimates = {
        "found": tally.found_share(point.users),
        "false_ids": tally.false_ids_per_slot(),
        "false_slots": tally.false_slot_share(),
        "tap_error": tally.mean_tap_error(),
        "delivered": tally.delivered_share(point.users if point.payload_bytes else 0),
        "seconds": tally.seconds_per_slot(),
    }
    columns: dict[str, Any] = {
        measure + suffix: number
        for measure, numbers in estimates.items()
        for suffix, number in zip(_SUFFIXES, numbers, strict=True)
    }
    return SweepRow(
        **vars(point) | {"known_ids": point.known_ids and str(point.known_ids)},
        slots=tally.slots,
        found_count=tally.found_users,
        false_id_count=tally.false_ids,
        overloaded=ratio(tally.overloaded_slots, tally.slots),
        wrong_payloads=tally.wrong_payloads,
        **columns,
    )


def rows_csv(rows: Sequence[SweepRow]) -> bytes:
    fullest = max(rows, key=lambda row: row.antennas)
    return csv_bytes([without_unused(vars(row), fullest) for row in rows])


def csv_bytes(records: Sequence[Mapping[str, object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(records[0])
    writer.writerows(_cells(record.values()) for record in records)
    return text.getvalue().encode()


def _cells(values: Iterable[object]) -> list[object]:
    return [
        ("" if math.isnan(value) else f"{value:.10g}") if isinstance(value, float) else value
        for value in values
    ]
