"""Reads the monitor's view as a user does. Call ``view.refresh()`` first."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QLabel, QTableView


def table_rows(view):
    """Each row's texts: ID, SNR, delay, slot and last seen."""
    model = view.findChild(QTableView).model()
    columns = range(model.columnCount() - 1)  # the last is the colour
    return [[model.index(row, col).data() for col in columns] for row in range(model.rowCount())]


def label_text(view, name):
    """``name`` is "heading", "status", "score" or "overload"."""
    return view.findChild(QLabel, name).text()


def table_cells(view, heading):
    """The texts of one column, or None if there is no such column."""
    model = view.findChild(QTableView).model()
    for column in range(model.columnCount()):
        if model.headerData(column, Qt.Horizontal) == heading:
            return [model.index(row, column).data() for row in range(model.rowCount())]
    return None
