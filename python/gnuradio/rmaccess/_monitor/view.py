"""The monitor's widget: a status line, a table of users and three plots."""

import math
from typing import Any

from PyQt5.QtCore import QAbstractTableModel, QModelIndex, QSize, Qt, QTimer
from PyQt5.QtGui import QPalette, QShowEvent
from PyQt5.QtWidgets import (
    QApplication,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QTableView,
    QWidget,
)

from .activity import Activity, SeenUser, Snapshot
from .plots import DelayProfile, HistoryPlot, TapPlot, user_colour
from .window import make_room_for

# Each column's heading and format. The colour is a character, since Qt would cache an icon of it
# at every repaint.
_COLUMNS = (
    ("ID", "{0.id}"),
    ("SNR (dB)", "{0.snr_db:.1f}"),
    ("Delay (chips)", "{0.delay:z.2f}"),
    ("Slot", "{0.slot}"),
    ("Last seen", "{0.age_s:.1f} s ago"),
    ("Tap", "●"),
)
_COLOUR_COLUMN = len(_COLUMNS) - 1
# It appears after the others, with the first payload. A table's cell obeys no markup.
_PAYLOAD_COLUMN = len(_COLUMNS)
_HEADINGS = (*(heading for heading, _ in _COLUMNS), "Payload")
_LIGHT_STYLE = "background: {}; color: white; border-radius: 4px; padding: 2px 10px"
_LIGHTS = {False: ("No overload", "#2e7d32"), True: ("OVERLOAD", "#c62828")}
_RIGHT = int(Qt.AlignmentFlag.AlignRight) | int(Qt.AlignmentFlag.AlignVCenter)
_SELECTED_COLOURS: dict[int, QPalette.ColorRole] = {
    Qt.ItemDataRole.BackgroundRole: QPalette.Highlight,
    Qt.ItemDataRole.ForegroundRole: QPalette.HighlightedText,
}
_PREFERRED_SIZE = QSize(1000, 500)


class _UserTable(QAbstractTableModel):
    """Qt asks only for the rows in sight, so a long table costs no more than a short one."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._users: list[SeenUser] = []
        self._columns = len(_COLUMNS)
        # Rows move with every slot, so the selection is a user, who is kept after leaving them.
        self.selected: SeenUser | None = None

    def toggle_selection(self, index: QModelIndex) -> None:
        user = self._users[index.row()]
        self.selected = None if self._is_selected(user) else user

    def _is_selected(self, user: SeenUser) -> bool:
        return self.selected is not None and self.selected.id == user.id

    def set_users(self, users: list[SeenUser]) -> None:
        self.selected = next(filter(self._is_selected, users), self.selected)
        if self._columns == _PAYLOAD_COLUMN and any(user.payload is not None for user in users):
            self.beginInsertColumns(QModelIndex(), _PAYLOAD_COLUMN, _PAYLOAD_COLUMN)
            self._columns += 1
            self.endInsertColumns()
        # Unlike a reset, this keeps the scroll position.
        old, new = len(self._users), len(users)
        if new > old:
            self.beginInsertRows(QModelIndex(), old, new - 1)
        elif new < old:
            self.beginRemoveRows(QModelIndex(), new, old - 1)
        self._users = users
        if new > old:
            self.endInsertRows()
        elif new < old:
            self.endRemoveRows()
        if new:
            self.dataChanged.emit(self.index(0, 0), self.index(new - 1, self._columns - 1))

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._users)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return self._columns

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        wanted = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return _HEADINGS[section] if wanted else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        if not 0 <= index.row() < len(self._users):
            return None
        user = self._users[index.row()]
        if role == Qt.ItemDataRole.DisplayRole and index.column() == _PAYLOAD_COLUMN:
            return "(failed)" if user.payload is None else f'"{user.payload}"'
        if role == Qt.ItemDataRole.DisplayRole:
            return _COLUMNS[index.column()][1].format(user)
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return _RIGHT
        if role == Qt.ItemDataRole.ForegroundRole and index.column() == _COLOUR_COLUMN:
            return user_colour(user)
        if role in _SELECTED_COLOURS and self._is_selected(user):
            return QApplication.palette().color(_SELECTED_COLOURS[role])
        if role == Qt.ItemDataRole.ForegroundRole and not user.newest:
            return QApplication.palette().color(QPalette.Disabled, QPalette.Text)
        if role == Qt.ItemDataRole.ToolTipRole:
            return f"{user.id:#x}: click for its delay profile"
        return None


class MonitorView(QWidget):
    """Repaints from a timer, so its cost does not depend on the rate of messages."""

    def __init__(self, activity: Activity, label: str, history: int, update_s: float) -> None:
        super().__init__()
        self._activity = activity
        self._status = _text_label("status")
        self._score = _text_label("score")
        self._light = _text_label("overload")
        self._table = _UserTable(self)
        self._taps = TapPlot()
        self._profile = DelayProfile()
        self._history = HistoryPlot(history)
        self._lay_out(label)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh_if_visible)
        self._timer.start(round(1000 * update_s))
        self.refresh()

    def refresh(self) -> None:
        snapshot = self._activity.snapshot()
        self._status.setText(_status_text(snapshot))
        self._score.setVisible(snapshot.score is not None)
        if snapshot.score is not None:
            self._score.setText(_score_text(**snapshot.score))
        text, colour = _LIGHTS[snapshot.overloaded]
        if text != self._light.text():
            self._light.setText(text)
            self._light.setStyleSheet(_LIGHT_STYLE.format(colour))
        self._table.set_users(snapshot.users)
        self._taps.set_users(snapshot.users)
        self._history.set_counts(snapshot.users_per_slot)
        self._profile.set_user(self._table.selected or _strongest(snapshot.users))

    def sizeHint(self) -> QSize:
        return _PREFERRED_SIZE

    def showEvent(self, event: QShowEvent | None) -> None:
        if event is not None and not event.spontaneous():
            make_room_for(self)

    def _select(self, index: QModelIndex) -> None:
        self._table.toggle_selection(index)
        self.refresh()

    def _refresh_if_visible(self) -> None:
        if self.isVisible():
            self.refresh()

    def _lay_out(self, label: str) -> None:
        heading = _text_label("heading")
        heading.setText(label)
        heading.setStyleSheet("font-weight: bold; padding-right: 12px")
        top = QHBoxLayout()
        if label:
            top.addWidget(heading)
        top.addWidget(self._status, 1)
        top.addWidget(self._light)

        table = _table_view(self._table)
        table.pressed.connect(self._select)

        grid = QGridLayout(self)
        grid.addLayout(top, 0, 0, 1, 2)
        grid.addWidget(self._score, 1, 0, 1, 2)
        grid.addWidget(table, 2, 0)
        grid.addWidget(self._taps, 2, 1)
        grid.addWidget(self._history, 3, 0)
        grid.addWidget(self._profile, 3, 1)
        grid.setRowStretch(2, 5)
        grid.setRowStretch(3, 3)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 2)


def _strongest(users: list[SeenUser]) -> SeenUser | None:
    return max((user for user in users if user.newest), key=lambda user: user.snr_db, default=None)


def _text_label(name: str) -> QLabel:
    label = QLabel()
    label.setObjectName(name)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


def _table_view(model: _UserTable) -> QTableView:
    view: Any = QTableView()
    view.setModel(model)
    view.setSelectionMode(QTableView.NoSelection)
    view.setShowGrid(False)
    view.verticalHeader().hide()
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 6)
    header = view.horizontalHeader()
    header.setDefaultAlignment(Qt.Alignment(_RIGHT))  # type: ignore[call-overload]
    digit = view.fontMetrics().horizontalAdvance("0")
    header.setDefaultSectionSize(12 * digit)
    header.resizeSection(_COLOUR_COLUMN, 5 * digit)
    header.setSectionResizeMode(0, QHeaderView.Stretch)
    # The longest ID has 17 digits.
    view.setMinimumWidth(header.length() + 10 * digit)

    def make_room_for_payloads() -> None:
        header.setSectionResizeMode(QHeaderView.ResizeToContents)
        header.setStretchLastSection(True)

    model.columnsInserted.connect(make_room_for_payloads)
    return view


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _status_text(snapshot: Snapshot) -> str:
    if not snapshot.slots:
        return "No slot yet"
    parts = [
        _count(snapshot.slots, "slot"),
        f"{_count(snapshot.users_per_slot[-1], 'user')} in the last",
    ]
    if snapshot.noise_power is not None and snapshot.noise_power > 0:
        parts.append(f"noise {10 * math.log10(snapshot.noise_power):.1f} dB")
    if levels := _antenna_levels_db(snapshot.users):
        parts.append(f"antennas at {', '.join(f'{level:z.0f}' for level in levels)} dB")
    if snapshot.broken_slots:
        parts.append(f"{snapshot.broken_slots:,} with lost or invalid samples")
    return "   ·   ".join(parts)


def _antenna_levels_db(users: list[SeenUser]) -> list[float]:
    """The users' power at each of several antennas against the best, which shows a dead one."""
    if not users or users[0].antennas == 1:
        return []
    rows = (user.taps_by_antenna for user in users if user.antennas == users[0].antennas)
    powers = [
        sum(abs(tap) ** 2 for taps in each for tap in taps) for each in zip(*rows, strict=True)
    ]
    if not 0 < max(powers) < math.inf:
        return []
    return [10 * math.log10(power / max(powers)) if power > 0 else -math.inf for power in powers]


def _score_text(
    found_share: float,
    false_per_slot: float,
    tap_error_db: float,
    delivered_share: float = math.nan,
) -> str:
    parts = [
        f"found {found_share:.1%}" if math.isfinite(found_share) else "none sent",
        f"{false_per_slot:.3f} false IDs per slot",
    ]
    if math.isfinite(delivered_share):
        parts.insert(1, f"delivered {delivered_share:.1%}")
    if math.isfinite(tap_error_db):
        parts.append(f"tap error {tap_error_db:.1f} dB")
    return "Scoreboard:  " + "   ·   ".join(parts)
