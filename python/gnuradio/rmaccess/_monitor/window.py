"""Companion opens every flowgraph in a small scrolling window, whatever it holds."""

from PyQt5.QtCore import QSize
from PyQt5.QtWidgets import QScrollArea, QWidget


def make_room_for(widget: QWidget) -> None:
    """Grows the widget's window, within the screen, if it would otherwise need scroll bars."""
    area = widget.parentWidget()
    while area is not None and not isinstance(area, QScrollArea):
        area = area.parentWidget()
    if area is None:
        return
    contents, window, screen = area.widget(), area.window(), area.screen()
    if contents is None or window is None or screen is None:
        return
    room = area.maximumViewportSize()
    if contents.minimumSizeHint().expandedTo(room) != room:
        missing = (contents.sizeHint() - room).expandedTo(QSize(0, 0))
        window.resize((window.size() + missing).boundedTo(screen.availableSize()))
