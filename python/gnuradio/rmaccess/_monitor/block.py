"""A Qt view of the detector's ports."""

from PyQt5.QtWidgets import QApplication, QWidget

from rmaccess._internal import check_int, check_real

from .._runtime.base import BasicBlock
from .activity import Activity
from .view import MonitorView

_MAX_HISTORY_SLOTS = 100_000


class monitor(BasicBlock):
    """Shows what arrives on ports ``users``, ``slots`` and, from a scoreboard, ``score``.

    Args:
        label: A heading.
        history: How many slots the plot of users per slot spans.
        hold_s: How long a user stays in the table after it was last seen.
        update_s: The time between repaints, whatever the rate of messages.
    """

    _reads_queue_at_stop = True

    def __init__(
        self, label: str = "", *, history: int = 200, hold_s: float = 5.0, update_s: float = 0.2
    ) -> None:
        super().__init__("monitor", None, None)
        self._label = str(label)
        self._history = check_int("history", history, 2, _MAX_HISTORY_SLOTS)
        self._update_s = check_real("update_s", update_s, 0.01, 3600)
        self._activity = Activity(self._history, check_real("hold_s", hold_s, 0, exclusive=True))
        self._view: MonitorView | None = None
        self._add_message_input("users", self._activity.add_user)
        self._add_message_input("slots", self._activity.add_slot)
        self._add_message_input("score", self._activity.add_score)

    def widget(self) -> QWidget:
        """The view, to put in a layout or to ``show()``. Call it from Qt's own thread."""
        if self._view is None:
            # Qt would abort the process.
            if not isinstance(QApplication.instance(), QApplication):
                raise RuntimeError("make a QApplication before asking for the monitor's widget")
            self._view = MonitorView(self._activity, self._label, self._history, self._update_s)
        return self._view

    def _on_stop(self) -> None:
        for port, handle in self.msg_handlers.items():
            handle(self.delete_head_nowait(port))
