"""The monitor's two plots, drawn in the colours of the Qt theme."""

import cmath
import itertools
import math

import numpy as np
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPalette
from PyQt5.QtWidgets import QWidget

from .activity import SeenUser

_GOLDEN_RATIO_64 = 0x9E3779B97F4A7C15
_MAIN_TAP_RADIUS_PX = 5.0
_SMALL_TAP_RADIUS_PX = 2.5
_BAR_COLOUR = "#3f7fbf"


def user_colour(user: SeenUser) -> QColor:
    """The same hue for an ID in the table and the plot, and far from its neighbours'."""
    hue = user.id * _GOLDEN_RATIO_64 % 2**64 / 2**64
    return QColor.fromHsvF(hue, 0.85, 0.8, 1.0 if user.newest else 0.25)


def _round_up(value: float) -> float:
    """The next of 1, 2, 3, 4, 6, 8, 10, 20, ..., at any power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 3, 4, 6, 8, 10, 20) if step * decade >= value)


class _Plot(QWidget):
    """A title, a frame, and text placed by its centre."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title = title

    def paintEvent(self, event: QPaintEvent | None) -> None:
        line = self.fontMetrics().height()
        area = QRectF(self.rect()).adjusted(3 * line, 1.5 * line, -1.5 * line, -1.5 * line)
        with QPainter(self) as painter:
            self._text(painter, area.center().x(), 0.7 * line, self._title)
            self._draw(painter, area)

    def _draw(self, painter: QPainter, area: QRectF) -> None:
        raise NotImplementedError

    def _frame(self, painter: QPainter, area: QRectF) -> None:
        """Leaves the painter ready to draw grid lines."""
        painter.fillRect(area, self.palette().color(QPalette.Base))
        painter.setPen(self.palette().color(QPalette.Mid))
        painter.drawRect(area)
        painter.drawLine(QLineF(area.left(), area.center().y(), area.right(), area.center().y()))

    def _text(self, painter: QPainter, x: float, y: float, text: str) -> None:
        metrics = self.fontMetrics()
        painter.setPen(self.palette().color(QPalette.WindowText))
        corner = QPointF(x - metrics.horizontalAdvance(text) / 2, y + metrics.capHeight() / 2)
        painter.drawText(corner, text)

    def _left_labels(self, painter: QPainter, area: QRectF, low: float, high: float) -> None:
        for share in (0, 0.5, 1):
            text = f"{low + share * (high - low):g}"
            x = area.left() - self.fontMetrics().horizontalAdvance(text) / 2 - 5
            self._text(painter, x, area.bottom() - share * area.height(), text)


class TapPlot(_Plot):
    """Each user's strongest tap as a large dot, and its echoes as small ones.

    A line joins a user's large dots, one for each antenna.
    """

    def __init__(self) -> None:
        super().__init__("Taps on the complex plane")
        self.setMinimumSize(260, 240)
        self._users: list[SeenUser] = []
        self._limit = 1.0

    def set_users(self, users: list[SeenUser]) -> None:
        self._users = users
        largest = max((abs(tap) for user in users for tap in _finite(user.taps)), default=0)
        # The scale grows at once but shrinks late, so that it does not flicker.
        if largest > self._limit or 0 < largest < self._limit / 3:
            self._limit = _round_up(largest)
        self.update()

    def _draw(self, painter: QPainter, area: QRectF) -> None:
        centre, radius = area.center(), min(area.width(), area.height()) / 2
        square = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
        self._frame(painter, square)
        painter.drawLine(QLineF(centre.x(), square.top(), centre.x(), square.bottom()))
        painter.setRenderHint(QPainter.Antialiasing)
        painter.drawEllipse(centre, radius / 2, radius / 2)
        painter.drawEllipse(centre, radius, radius)
        self._left_labels(painter, square, -self._limit, self._limit)
        below = square.bottom() + 0.8 * self.fontMetrics().height()
        for side in (-1, 0, 1):
            self._text(painter, centre.x() + side * radius, below, f"{side * self._limit:g}")

        scale = radius / self._limit
        for user in reversed(self._users):
            antennas = [
                [centre + QPointF(scale * tap.real, -scale * tap.imag) for tap in _finite(taps)]
                for taps in user.taps_by_antenna
            ]
            _draw_user(painter, user, [dots for dots in antennas if dots])


def _draw_user(painter: QPainter, user: SeenUser, antennas: list[list[QPointF]]) -> None:
    painter.setPen(user_colour(user))
    for dots, next_dots in itertools.pairwise(antennas if user.newest else ()):
        painter.drawLine(dots[0], next_dots[0])
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(user_colour(user))
    for dots in antennas:
        for path, dot in enumerate(dots):
            size = _MAIN_TAP_RADIUS_PX if user.newest and path == 0 else _SMALL_TAP_RADIUS_PX
            painter.drawEllipse(dot, size, size)


def _finite(taps: list[complex]) -> list[complex]:
    return [tap for tap in taps if cmath.isfinite(tap)]


class HistoryPlot(_Plot):
    """The number of users in each of the last slots, the newest on the right."""

    def __init__(self, history: int) -> None:
        super().__init__("Users per slot")
        self.setMinimumHeight(120)
        self._counts = np.zeros(history, int)

    def set_counts(self, counts: list[int]) -> None:
        self._counts[len(self._counts) - len(counts) :] = counts
        self.update()

    def _draw(self, painter: QPainter, area: QRectF) -> None:
        # With more slots than pixels, a bar shows the busiest of its slots.
        bars = max(1, min(len(self._counts), int(area.width())))
        heights = np.maximum.reduceat(self._counts, np.arange(bars) * len(self._counts) // bars)
        top = 2 * _round_up(max(1, 0.55 * heights.max()))  # even, for a whole number midway
        self._frame(painter, area)
        width, colour = area.width() / bars, QColor(_BAR_COLOUR)
        for bar, height in enumerate((heights * area.height() / top).tolist()):
            if height:
                left = area.left() + bar * width
                painter.fillRect(QRectF(left, area.bottom() - height, width, height), colour)
        self._left_labels(painter, area, 0, top)
        below = area.bottom() + 0.8 * self.fontMetrics().height()
        self._text(painter, area.left(), below, f"−{len(self._counts)}")
        self._text(painter, area.center().x(), below, "slots")
        self._text(painter, area.right(), below, "now")
