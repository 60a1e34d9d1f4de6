"""The paper's figures and its table of complexity, each with the rows that it shows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..._internal import Search, parse_algorithm
from .._sweep.plots import COLOURS, LABELS, Style, draw_curve, label_axes, nth_style
from .._sweep.rows import SweepRow
from . import plan
from .labels import label, style
from .plan import Curves
from .theory import detection_bound, multiplications

PAPER_MULTIPLICATIONS = dict(zip(plan.ONE_USER_SEARCHES, (2304, 3820, 35328, 141312), strict=True))

_ONE_USER = "One user, m = 8, |h| = 1"
_THEORY = {"color": "0.45", "linewidth": 2.2, "linestyle": ":", "zorder": 1}


class Drawing(NamedTuple):
    figure: Figure
    records: list[dict[str, Any]]  # the lines of its CSV file


class _Sheet:
    """One pair of axes, with the legend outside them."""

    def __init__(self, title: str, x_label: str, measure: str) -> None:
        self._figure = Figure(figsize=(10, 5.2), layout="constrained")
        self._labels = x_label, measure
        self._records: list[dict[str, Any]] = []
        self.axes = self._figure.subplots()
        self.axes.set_title(title)

    def add(
        self, name: str, x: Sequence[float], rows: Sequence[SweepRow], look: Style, **columns: Any
    ) -> None:
        """Each further column is a function of the row."""
        draw_curve(self.axes, x, rows, self._labels[1], f"{name} ({rows[0].slots})", look)
        self.record(name, rows, **columns)

    def record(self, name: str, rows: Sequence[SweepRow], **columns: Any) -> None:
        self._records += [
            {"curve": name, **vars(row), **{key: get(row) for key, get in columns.items()}}
            for row in rows
        ]

    def finish(self) -> Drawing:
        label_axes(self.axes, *self._labels, whole_x=True)
        self.axes.legend(
            loc="center left",
            bbox_to_anchor=(1.01, 0.5),
            frameon=False,
            handlelength=3.6,
            title="In brackets: slots a point. Bars: 95% confidence.",
            title_fontsize="small",
        )
        return Drawing(self._figure, self._records)


def found_against_snr(curves: Curves) -> Drawing:
    sheet = _Sheet(_ONE_USER, LABELS["snr_db"], "found")
    for name in (plan.BALANCED, plan.LIST, plan.LAYERS, plan.SHUFFLED, plan.SHIFTS):
        sheet.add(
            label(name),
            plan.SNRS_DB,
            curves.against_snr(name),
            style(name),
            theorem_2_bound=lambda row: float(detection_bound(row.m, row.snr_db)),
        )
    snrs_db = np.linspace(plan.SNRS_DB[0], plan.SNRS_DB[-1], 301)
    sheet.axes.plot(snrs_db, detection_bound(8, snrs_db), label="Theorem 2's bound", **_THEORY)
    return sheet.finish()


def tap_error_against_snr(curves: Curves) -> Drawing:
    sheet = _Sheet(_ONE_USER, LABELS["snr_db"], "tap_error")
    for name, algorithm, look in (
        ("RM_LLD, least squares", plan.LEAST_SQUARES, Style(COLOURS[2], "s", "--", False, 10)),
        ("RM_LLD, direct estimate", plan.LAYERS, style(plan.LAYERS)),
        (label(plan.BALANCED), plan.BALANCED, style(plan.BALANCED)),
    ):
        sheet.add(name, plan.SNRS_DB, curves.against_snr(algorithm), look)
    floor = 10 ** (-np.array(plan.SNRS_DB) / 10) / 2**8
    sheet.axes.plot(plan.SNRS_DB, floor, label="$N_0/N$", **_THEORY)
    return sheet.finish()


def against_users(m: int, measure: str, curves: Curves) -> Drawing:
    title = f"m = {m} ({1 << m} chips), Rayleigh fading, {plan.MANY_USERS_SNR_DB} dB"
    sheet = _Sheet(title, LABELS["users"], measure)
    for name in reversed(plan.paper_algorithms(m) + plan.ensembles(m)):
        rows = curves.against_users(m, name)
        sheet.add(label(name), [row.users for row in rows], rows, style(name))
    sheet.axes.set_xlim(left=0)
    return sheet.finish()


def convergence(curves: Curves) -> Drawing:
    title = f"RM_LLD, iterative: m = 8, Rayleigh fading, {plan.MANY_USERS_SNR_DB} dB"
    sheet = _Sheet(title, "Iterations", "found")
    most = plan.CONVERGENCE_USERS[-1]
    ensemble = curves.at_users(most, plan.BALANCED)
    name = f"{label(plan.BALANCED)}, {most} users"
    sheet.axes.axhline(ensemble.found, label=f"{name} ({ensemble.slots})", **_THEORY)
    sheet.record(name, [ensemble], iterations=lambda row: None)
    counts = {plan.after_iterations(count): count for count in plan.ITERATIONS}
    for number, users in enumerate(plan.CONVERGENCE_USERS):
        sheet.add(
            f"{users} users",
            plan.ITERATIONS,
            curves.against_iterations(users),
            nth_style(number),
            iterations=lambda row: counts[row.algorithm],
        )
    return sheet.finish()


def formula_count(name: str) -> int | None:
    algorithm = parse_algorithm(name, users=1)
    return multiplications(8, algorithm) if isinstance(algorithm, Search) else None


def complexity(curves: Curves) -> Drawing:
    records: list[dict[str, Any]] = [
        {
            "curve": label(name),
            "algorithm": name,
            "multiplications_in_table": PAPER_MULTIPLICATIONS.get(name),
            "multiplications_by_formula": formula_count(name),
            "microseconds": curves.microseconds(name),
        }
        for name in (*plan.ONE_USER_SEARCHES, plan.BALANCED)
    ]
    figure = Figure(figsize=(9.6, 3.4), layout="constrained")
    figure.suptitle("The cost of one slot with one user, m = 8")
    counts, times = figure.subplots(1, 2, sharey=True)
    names = [record["curve"] for record in records]
    for axes, column, x_label, words in (
        (counts, "multiplications_by_formula", "Multiplications, by the formulas", _count_words),
        (times, "microseconds", "Measured CPU time (µs)", "{microseconds:.1f}".format_map),
    ):
        values = [record[column] or np.nan for record in records]
        axes.plot(values, names, "o", color="black")
        for record, value in zip(records, values, strict=True):
            place = value, record["curve"]
            axes.annotate(words(record), place, (8, 0), textcoords="offset points", va="center")
        axes.set(xscale="log", xlabel=x_label, xlim=(np.nanmin(values) / 2, np.nanmax(values) * 4))
        axes.grid(axis="x", color="0.88")
    counts.set_ylim(len(names) - 0.5, -0.5)
    return Drawing(figure, records)


def _count_words(record: dict[str, Any]) -> str:
    formula, table = record["multiplications_by_formula"], record["multiplications_in_table"]
    return str(formula) if formula == table else f"{formula} (the paper's table: {table})"


FIGURES: dict[str, Callable[[Curves], Drawing]] = {
    "found-vs-snr": found_against_snr,
    "complexity": complexity,
    "tap-error-vs-snr": tap_error_against_snr,
    "found-vs-users": partial(against_users, 8, "found"),
    "found-vs-users-m10": partial(against_users, 10, "found"),
    "tap-error-vs-users": partial(against_users, 8, "tap_error"),
    "convergence": convergence,
}
