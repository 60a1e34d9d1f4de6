"""Curves with their confidence intervals. Marker and dashes tell them apart without colour."""

import io
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .rows import SweepRow, estimate

DOTS_PER_INCH = 110
LABELS = {
    "m": "m (a slot has $2^m$ chips)",
    "users": "Active users in a slot",
    "snr_db": "SNR per user and chip (dB)",
    "antennas": "Antennas",
    "found": "Share of users found",
    "delivered": "Share of payloads delivered",
    "false_ids": "False IDs per slot",
    "tap_error": "Mean squared tap error",
    "seconds": "CPU time per slot (s)",
}
# Okabe and Ito's palette, without its yellow, which is lost on white.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^DX<>Ph*"
_DASHES = ("-", "--", "-.", ":")
_MEASURES = ("found", "false_ids", "tap_error", "seconds")
_SHARES = ("found", "delivered")
_CURVES_PER_PANEL = len(_MARKERS)
_MAX_PANEL_GROUPS = 6
_SETTING_WORDS = {
    "algorithm": "{}",
    "channel": "{}",
    "m": "m = {}",
    "antennas": "antennas = {}",
    "users": "{} users",
    "snr_db": "{:g} dB",
}


class Style(NamedTuple):
    colour: str
    marker: str
    dashes: str = "-"
    filled: bool = True
    size: float = 5.5


def nth_style(number: int) -> Style:
    return Style(
        COLOURS[number % len(COLOURS)],
        _MARKERS[number % len(_MARKERS)],
        _DASHES[number % len(_DASHES)],
        filled=number % 2 == 0,
    )


def draw_curve(
    axes: Any,
    x: Sequence[float],
    rows: Sequence[SweepRow],
    measure: str,
    label: str,
    style: Style,
) -> None:
    value, low, high = np.array([estimate(row, measure) for row in rows]).T
    if measure not in _SHARES:  # on a log scale, where 0 has no place
        unseen = value == 0
        axes.plot(x, np.where(unseen, high, np.nan), color=style.colour, marker=7, linestyle="")
        value[unseen] = low[unseen] = np.nan
    # Left out of the axes' limits, which one wide interval would otherwise decide.
    bars = [[(at, bottom), (at, top)] for at, bottom, top in zip(x, low, high, strict=True)]
    axes.add_collection(
        LineCollection(bars, colors=style.colour, linewidths=0.8, alpha=0.5), autolim=False
    )
    axes.plot(
        x,
        value,
        label=label,
        color=style.colour,
        linestyle=style.dashes,
        linewidth=1.4,
        marker=style.marker,
        markersize=style.size,
        markerfacecolor=style.colour if style.filled else "white",
    )


def label_axes(axes: Any, x_label: str, measure: str, *, whole_x: bool) -> None:
    axes.set_xlabel(x_label)
    axes.set_ylabel(LABELS[measure])
    axes.grid(color="0.88")
    axes.set_axisbelow(True)
    if whole_x:
        axes.xaxis.set_major_locator(
            MaxNLocator(integer=True, steps=[1, 2, 4, 5, 10], min_n_ticks=1)
        )
    if measure in _SHARES:
        axes.set_ylim(-0.02, 1.02)
    elif any((np.asarray(line.get_ydata()) > 0).any() for line in axes.lines):
        axes.set_yscale("log")
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom / 2, top * 2)
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "nothing to show", ha="center", transform=axes.transAxes)


def png_bytes(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    return image.getvalue()


def sweep_png(rows: Sequence[SweepRow]) -> bytes:
    return png_bytes(sweep_figure(rows))


def sweep_figure(rows: Sequence[SweepRow]) -> Figure:
    """Four panels against the setting with the most values, and a curve for each of the rest."""
    counts = {name: len({getattr(row, name) for row in rows}) for name in _SETTING_WORDS}
    x_name = max(("users", "snr_db", "m", "antennas"), key=counts.__getitem__)
    others = [name for name in _SETTING_WORDS if name != x_name]
    if all(row.antennas == 1 for row in rows):
        others.remove("antennas")
    varied = [name for name in others if counts[name] > 1] or ["algorithm"]
    curves: dict[str, list[SweepRow]] = {}
    for row in rows:
        curves.setdefault(_described(row, varied), []).append(row)

    title = _described(rows[0], [name for name in others if name not in varied])
    if rows[0].payload_bytes:
        title += f"{', ' if title else ''}{rows[0].payload_bytes} bytes"
    if rows[0].id_mapping.startswith("dg"):
        title += f"{', ' if title else ''}{rows[0].id_mapping}"
    if rows[0].known_ids:
        title += f"{', ' if title else ''}known: {rows[0].known_ids}"
    title += f"{', ' if title else ''}{rows[0].trials} slots a point; bars: 95% confidence"
    shown = min(len(curves), _CURVES_PER_PANEL * _MAX_PANEL_GROUPS)
    if shown < len(curves):
        title += f"\nthe first {shown} of {len(curves)} curves; the CSV file has all"
    starts = range(0, shown, _CURVES_PER_PANEL)
    figure = Figure(figsize=(11, 8.5 * len(starts)), layout="constrained")
    figure.suptitle(title)
    for part, start in zip(figure.subfigures(len(starts), squeeze=False).flat, starts, strict=True):
        _draw_panels(
            part, dict(itertools.islice(curves.items(), start, start + _CURVES_PER_PANEL)), x_name
        )
    return figure


def _described(row: SweepRow, names: Iterable[str]) -> str:
    return ", ".join(_SETTING_WORDS[name].format(getattr(row, name)) for name in names)


def _draw_panels(figure: Any, curves: dict[str, list[SweepRow]], x_name: str) -> None:
    legend_height = 0.08 * (len(curves) + 1) / 2
    layout = [_MEASURES[:2], _MEASURES[2:]]
    if any(curve[0].payload_bytes for curve in curves.values()):
        layout.insert(0, ("delivered", "delivered"))
    panels = figure.subplot_mosaic(
        [*layout, ("legend", "legend")],
        gridspec_kw={"height_ratios": [*(1 for _ in layout), legend_height]},
    )
    for measure in dict.fromkeys(itertools.chain(*layout)):
        axes = panels[measure]
        if measure != "found":
            axes.sharex(panels["found"])
        for number, (label, curve) in enumerate(curves.items()):
            curve = sorted(curve, key=lambda row: getattr(row, x_name))
            x = [getattr(row, x_name) for row in curve]
            axes.update_datalim([(x[0], 1), (x[-1], 1)], updatey=False)
            draw_curve(axes, x, curve, measure, label, nth_style(number))
        label_axes(axes, LABELS[x_name], measure, whole_x=x_name != "snr_db")
    panels["false_ids"].set_title(
        "▼ alone: none was seen, and this is the upper limit", fontsize="small"
    )
    panels["legend"].axis("off")
    handles, labels = panels["found"].get_legend_handles_labels()
    legend = panels["legend"].legend(
        handles, labels, loc="center", ncol=2, frameon=False, handlelength=4, fontsize=9
    )
    legend.set_in_layout(False)
