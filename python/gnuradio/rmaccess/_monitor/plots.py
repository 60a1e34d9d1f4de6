"""The monitor's plots, in the colours of the Qt theme.

Each makes its items once: one that was dropped could be collected in a block's thread.
"""

import functools
import math
from typing import Any

import numpy as np
from PyQt5.QtGui import QBrush, QColor, QPalette
from PyQt5.QtWidgets import QApplication

# After PyQt5, so that it binds to the Qt that GNU Radio uses.
import pyqtgraph as pg  # isort: skip

from .activity import SeenUser

_GOLDEN_RATIO_64 = 0x9E3779B97F4A7C15
_HUES = 64  # pyqtgraph keeps a picture of each kind of dot
_LARGE_DOT_PX = 10
_SMALL_DOT_PX = 5
_PROFILE_SPAN_DB = 40
_MAX_BARS = 200  # fewer than the plot has pixels
_BAR_COLOUR = "#3f7fbf"
_ANTENNA_COLOURS = (
    _BAR_COLOUR, "#d9541e", "#2e9e4f", "#9a4fc4", "#c9a000", "#00a5a5", "#d6459b", "#808080",
)  # fmt: skip


def user_colour(user: SeenUser) -> QColor:
    """The same hue for an ID in the table and the plot, and far from its neighbours'."""
    return _user_brush(user).color()


def _user_brush(user: SeenUser) -> QBrush:
    return _brush(user.id * _GOLDEN_RATIO_64 % 2**64 * _HUES >> 64, user.newest)


@functools.cache
def _brush(hue: int, solid: bool) -> QBrush:
    return QBrush(QColor.fromHsvF(hue / _HUES, 0.85, 0.8, 1.0 if solid else 0.25))


def _theme(role: QPalette.ColorRole) -> QColor:
    return QApplication.palette().color(role)


def _round_up(value: float) -> float:
    """The next of 1, 2, 3, 4, 6, 8, 10, 20, ..., at any power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 3, 4, 6, 8, 10, 20) if step * decade >= value)


def _steady(limit: float, largest: float) -> float:
    """An axis's limit grows at once but shrinks late, so that it does not flicker."""
    return _round_up(largest) if largest > limit or 0 < largest < limit / 3 else limit


class _Plot(pg.PlotWidget):
    """A title and axes that follow the data, not the mouse."""

    def __init__(self, title: str, x_label: str, y_label: str, min_height: int) -> None:
        super().__init__(background=_theme(QPalette.Window), enableMenu=False)
        self.setMinimumSize(300, min_height)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.disableAutoRange()
        self.getViewBox().setBackgroundColor(_theme(QPalette.Base))
        self.plotItem.layout.setContentsMargins(0, 0, 16, 4)
        for side, label in (("bottom", x_label), ("left", y_label)):
            axis = self.getAxis(side)
            axis.setPen(_theme(QPalette.Mid))
            axis.setTextPen(_theme(QPalette.WindowText))
            axis.enableAutoSIPrefix(False)
            axis.setStyle(hideOverlappingLabels=False)
            axis.setLabel(label)
        self._steps: dict[str, float] = {}
        self.title = ""
        self._set_title(title)

    def sizeHint(self) -> Any:
        return self.minimumSize()

    def _set_title(self, title: str) -> None:
        if title != self.title:
            self.title = title
            self.setTitle(title, color=_theme(QPalette.WindowText))

    def _tick_every(self, side: str, step: float) -> None:
        # Setting it draws the axis anew, which costs more than the data.
        if step != self._steps.get(side):
            self._steps[side] = step
            self.getAxis(side).setTickSpacing(levels=[(step, 0)])

    def _add(self, item: Any) -> Any:
        self.addItem(item)
        return item


class TapPlot(_Plot):
    """Each user's strongest tap as a large dot, and its echoes as small ones.

    A line joins a user's large dots, one for each antenna.
    """

    def __init__(self) -> None:
        super().__init__("Taps on the complex plane", "In-phase", "Quadrature", 200)
        self.setAspectLocked()
        for angle in (0, 90):
            self._add(pg.InfiniteLine(0, angle, pen=_theme(QPalette.Mid)))
        self._links = self._add(pg.PlotCurveItem(pen=_theme(QPalette.Dark), antialias=True))
        self._dots = self._add(pg.ScatterPlotItem(pen=None))
        self._limit = 1.0

    def set_users(self, users: list[SeenUser]) -> None:
        taps: list[complex] = []
        links: list[complex] = []
        sizes, brushes = [], []
        for user in reversed(users):
            antennas = [paths for paths in user.paths_by_antenna if paths]
            for paths in antennas:
                taps += [tap for _, tap in paths]
                sizes += [_LARGE_DOT_PX if user.newest else _SMALL_DOT_PX]
                sizes += [_SMALL_DOT_PX] * (len(paths) - 1)
                brushes += [_user_brush(user)] * len(paths)
            if user.newest and len(antennas) > 1:
                links += [*(paths[0][1] for paths in antennas), math.nan]
        self._dots.setData(np.real(taps), np.imag(taps), size=sizes, brush=brushes)
        self._links.setData(np.real(links), np.imag(links), connect="finite")
        self._limit = _steady(self._limit, max(map(abs, taps), default=0))
        both = -self._limit, self._limit
        self.setRange(xRange=both, yRange=both, padding=0.05)
        for side in ("bottom", "left"):
            self._tick_every(side, self._limit)


class DelayProfile(_Plot):
    """The power of each of one user's paths against its delay, in a colour for each antenna."""

    def __init__(self) -> None:
        super().__init__("Delay profile", "Delay (chips)", "Power (dB)", 160)
        self._stems = self._add(pg.PlotCurveItem(pen=_theme(QPalette.Dark)))
        self.dots = self._add(pg.ScatterPlotItem(pen=None))
        self._brushes = [QBrush(QColor(colour)) for colour in _ANTENNA_COLOURS]
        self._longest = 4.0
        self._top_db = 0.0
        self._tick_every("left", _PROFILE_SPAN_DB / 4)

    def set_user(self, user: SeenUser | None) -> None:
        paths = [
            (delay, 20 * math.log10(abs(tap)), antenna)
            for antenna, each in enumerate(user.paths_by_antenna if user else ())
            for delay, tap in each
            if tap and math.isfinite(delay)
        ]
        delays, powers_db, antennas = np.reshape(paths, (-1, 3)).T
        self._longest = _steady(self._longest, max(4, abs(delays).max(initial=0)))
        if paths and not 2 <= self._top_db - powers_db.max() <= _PROFILE_SPAN_DB / 2:
            self._top_db = 10 * math.ceil(powers_db.max() / 10 + 0.2)
        floor_db = self._top_db - _PROFILE_SPAN_DB
        ends_db = np.column_stack([np.minimum(powers_db, floor_db), powers_db])
        self._stems.setData(delays.repeat(2), ends_db.ravel(), connect="pairs")
        # Each antenna's dots are smaller than the last's, so that equal paths do not hide.
        sizes = np.linspace(_LARGE_DOT_PX + 2, _SMALL_DOT_PX, user.antennas if user else 1)
        rows = antennas.astype(int)
        self.dots.setData(
            delays, powers_db, size=sizes[rows], brush=[self._brushes[n] for n in rows]
        )
        earliest = math.floor(delays.min(initial=0) + 0.5) - self._longest / 5
        self.setXRange(earliest, 1.05 * self._longest, padding=0)
        self.setYRange(floor_db, self._top_db, padding=0)
        self._tick_every("bottom", math.ceil(self._longest / 4))
        self._set_title(_profile_title(user))


def _profile_title(user: SeenUser | None) -> str:
    if user is None:
        return "Delay profile"
    if user.antennas == 1:
        return f"Delay profile of {user.id}"
    colours = enumerate(_ANTENNA_COLOURS[: user.antennas], 1)
    key = " ".join(f'<b style="color: {colour}">{number}</b>' for number, colour in colours)
    return f"Delay profile of {user.id}, antennas {key}"


class HistoryPlot(_Plot):
    """The number of users in each of the last slots, the newest on the right."""

    def __init__(self, history: int) -> None:
        super().__init__("Users per slot", "Slots before now", "Users", 160)
        self._counts = np.zeros(history, int)
        bars = min(history, _MAX_BARS)
        self._edges = np.arange(bars + 1) * history // bars
        self._bars = self._add(pg.PlotCurveItem(pen=None, brush=_BAR_COLOUR, fillLevel=0))
        self.setXRange(0, history, padding=0.02)
        self.invertX()
        self._tick_every("bottom", max(1, history // 4))

    def set_counts(self, counts: list[int]) -> None:
        history = len(self._counts)
        self._counts[history - len(counts) :] = counts
        # A bar of several slots shows the busiest.
        heights = np.maximum.reduceat(self._counts, self._edges[:-1])
        self._bars.setData((history - self._edges).repeat(2)[1:-1], heights.repeat(2))
        top = 2 * _round_up(max(1, 0.55 * heights.max()))  # even, for a whole number midway
        self.setYRange(0, top, padding=0)
        self._tick_every("left", top / 2)
