import math

import numpy as np
import pmt
import pytest
from gnuradio import gr, rmaccess
from gnuradio.rmaccess._monitor.activity import MAX_USERS, Activity
from gnuradio.rmaccess._monitor.plots import DelayProfile, HistoryPlot, TapPlot, user_colour
from gnuradio.rmaccess._monitor.view import MonitorView
from gnuradio.rmaccess._runtime.messages import slot_facts, user_pdu
from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QLabel, QScrollArea, QTableView

import rmaccess as rm
from support.flowgraphs import post
from support.grc import qt_application
from support.monitor import label_text, table_rows


def user(user_id, slot=0, tap=1 + 0j):
    return user_pdu(slot_facts(slot), user_id, [tap], [1.5], 20.0)


def slot(users, **entries):
    return pmt.to_pmt({"user_ids": list(range(users)), "noise_power": 0.01} | entries)


def watch(monitor, source):
    """Runs a flowgraph to its end and returns the repainted view."""
    qt_application()
    flowgraph, detector = gr.top_block(), rmaccess.slot_detector(8, rm.Ensemble("fast"))
    flowgraph.connect(source, detector)
    for port in ("users", "slots"):
        flowgraph.msg_connect(detector, port, monitor, port)
    flowgraph.run()
    assert monitor.error is None
    view = monitor.widget()
    view.refresh()
    assert not view.grab().isNull()
    return view


def test_it_shows_the_users_of_a_flowgraph_and_counts_every_slot():
    source = rmaccess.traffic_source(
        8, 2, 20, population=[7, 3], fading="fixed", seed=1, slots=1200
    )
    view = watch(rmaccess.monitor("<b>cell</b>", hold_s=3600), source)
    rows = table_rows(view)
    assert [(row[0], row[2], row[3]) for row in rows[:2]] == [(i, "0.00", "1199") for i in "37"]
    assert [float(row[1]) for row in rows[:2]] == pytest.approx([20, 20], abs=1.5)
    assert label_text(view, "status").startswith("1,200 slots   ·   2 users in the last")
    assert float(label_text(view, "status").split()[-2]) == pytest.approx(-20, abs=1.5)
    assert label_text(view, "overload") == "No overload"
    assert view.findChild(QLabel, "heading").textFormat() == Qt.PlainText


def test_strange_messages_are_skipped_or_shown_without_harm(capfd):
    monitor = rmaccess.monitor(hold_s=3600)
    malformed = [pmt.PMT_NIL, pmt.from_long(1), pmt.to_pmt({"user_ids": 1, "noise_power": "x"})]
    for port in ("users", "slots", "score"):
        for message in malformed:
            post(monitor, port, message)
    post(monitor, "users", user(1, tap=complex(math.nan, math.inf)))
    post(monitor, "users", pmt.cons(pmt.to_pmt({"user_id": 2}), pmt.init_c32vector(0, [])))
    post(monitor, "slots", slot(0, noise_power=math.inf, gap=True))
    view = watch(monitor, rmaccess.preamble_source(8, [3], slots=1))
    assert sorted(row[0] for row in table_rows(view)) == ["1", "2", "3"]
    assert "1 with lost or invalid samples" in label_text(view, "status")
    assert "".join(capfd.readouterr()).count("skipped the message") == 9


def test_memory_is_bounded_and_old_news_fades():
    now = 0.0
    activity = Activity(history=10, hold_s=5, clock=lambda: now)
    for index in range(1000):
        activity.add_user(user(1000 - index, slot=index // 2))
        activity.add_slot(slot(index % 3, overloaded=index == 0))
    snapshot = activity.snapshot()
    assert (len(snapshot.users), len(snapshot.users_per_slot)) == (MAX_USERS, 10)
    assert [(seen.id, seen.newest) for seen in snapshot.users[:3]] == [(1, 1), (2, 1), (3, 0)]
    assert snapshot.overloaded
    now = 6.0
    assert (activity.snapshot().users, activity.snapshot().overloaded) == ([], False)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_tap_is_drawn_in_its_quadrant_at_any_scale(scale):
    qt_application()
    activity, plot = Activity(10, 3600), TapPlot()
    activity.add_user(user(1, tap=scale * (-0.6 + 0.6j)))
    (seen,) = activity.snapshot().users
    plot.set_users([seen])
    plot.resize(300, 300)
    image, colour = plot.grab().toImage(), user_colour(seen).rgb()
    dot = [(x, y) for x in range(300) for y in range(300) if image.pixel(x, y) == colour]
    assert dot
    origin = plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(0, 0)))
    assert all(x < origin.x() - 20 and y < origin.y() - 20 for x, y in dot)


def test_one_busy_slot_shows_in_a_long_history():
    qt_application()
    quiet, busy = HistoryPlot(100_000), HistoryPlot(100_000)
    quiet.set_counts([0] * 777)
    busy.set_counts([1] + [0] * 776)
    assert quiet.grab().toImage() != busy.grab().toImage()


def profile_of(view):
    view.refresh()
    plot = view.findChild(DelayProfile)
    return plot.title, np.transpose(plot.dots.getData()).round(3).tolist()


def test_the_delay_profile_follows_the_clicked_user_wherever_its_row_goes():
    qt_application()
    activity = Activity(10, 3600)
    view = MonitorView(activity, "", 10, 3600)
    assert profile_of(view) == ("Delay profile", [])
    activity.add_user(user_pdu(slot_facts(0), 1, [0.1, 0.01j], [2, 5.5], 10.0))
    activity.add_user(user_pdu(slot_facts(0), 2, [1], [3], 30.0))
    assert profile_of(view) == ("Delay profile of 2", [[3, 0]])

    def click(row):
        table = view.findChild(QTableView)
        cell = table.visualRect(table.model().index(row, 0))
        QTest.mouseClick(table.viewport(), Qt.LeftButton, pos=cell.center())

    click(0)
    assert profile_of(view) == ("Delay profile of 1", [[2, -20], [5.5, -40]])
    activity.add_user(user_pdu(slot_facts(1), 1, [10], [4], 10.0))
    activity.add_user(user(3, slot=2))
    assert profile_of(view) == ("Delay profile of 1", [[4, 20]])
    click(1)
    assert profile_of(view)[0] == "Delay profile of 3"


def test_the_delay_profile_has_each_live_antenna_in_its_own_colour():
    qt_application()
    activity = Activity(10, 3600)
    activity.add_user(user_pdu(slot_facts(0), 1, [1, 0.1, 0, 0, 0.01, 10j], [2, 7], 10.0))
    view = MonitorView(activity, "", 10, 3600)
    assert profile_of(view)[1] == [[2, 0], [7, -20], [2, -40], [7, 20]]
    colours = [dot.brush().color() for dot in view.findChild(DelayProfile).dots.points()]
    assert colours[0] == colours[1] != colours[2] == colours[3]


@pytest.mark.parametrize("size", [(400, 300), (1300, 900)])
def test_a_window_grows_only_if_it_would_scroll_and_not_past_the_screen(size):
    screen = qt_application().primaryScreen().availableSize()
    window = QScrollArea(widgetResizable=True)
    window.setWidget(MonitorView(Activity(10, 3600), "", 10, 3600))
    window.resize(*size)
    window.show()
    window.close()
    if size[0] > screen.width():
        assert (window.width(), window.height()) == size
    else:
        assert window.width() == screen.width()
        assert window.widget().minimumSizeHint().height() <= window.height() <= screen.height()
