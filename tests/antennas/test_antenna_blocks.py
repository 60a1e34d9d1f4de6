from fractions import Fraction

import numpy as np
import pytest
from gnuradio import blocks, gr, rmaccess
from gnuradio.rmaccess._runtime.base import first_error

from rmaccess import air
from support.air import echoed, noise
from support.flowgraphs import collect, untimed
from support.grc import example_class
from support.monitor import label_text, table_rows
from support.uhd import usrp_source

EPOCH = 1_800_000_000


def scored(source, detector, board):
    flowgraph = gr.top_block()
    for antenna in range(2):
        flowgraph.connect((source, antenna), (detector, antenna), (board, antenna))
    flowgraph.run()
    return board


def test_traffic_is_detected_and_scored_on_a_stream_for_each_antenna():
    options = {"antennas": 2, "max_delay": 8}
    board = scored(
        rmaccess.traffic_source(8, 6, paths=2, poisson=True, seed=1, slots=70, **options),
        rmaccess.slot_detector(8, tag_output=True, **options),
        rmaccess.scoreboard(8, antennas=2),
    )
    totals = board.totals()
    assert (board.error, totals["slots"]) == (None, 70)
    assert totals["found_share"] >= 0.99
    assert totals["tap_error_db"] < -30


def test_a_scoreboard_with_too_few_antennas_says_how_many():
    flowgraph, board = gr.top_block(), rmaccess.scoreboard(8)
    source = rmaccess.traffic_source(8, 1, antennas=2, slots=5, seed=1)
    flowgraph.connect(source, board)
    flowgraph.connect((source, 1), blocks.null_sink(8 * 256))
    flowgraph.run()
    assert "antennas must be 2" in str(board.error)


def received(*sources):
    flowgraph, receiver = gr.top_block(), rmaccess.receiver(sync="grid", antennas=2)
    for antenna, source in enumerate(sources):
        flowgraph.connect(source, (receiver, antenna))
    users, status = (collect(flowgraph, receiver, port) for port in ("users", "status"))
    flowgraph.run()
    assert receiver.error is None
    return users.messages, untimed(status.messages)


def numbered_grid():
    """Period i holds user 100 + i, over two paths."""
    sent = np.concatenate([air.Transmitter(sync="grid").send([100 + i]) for i in range(40)])
    samples = echoed(sent, [[1, 0.5j], [-1, 0.25]], [0, 10])
    return samples + noise(np.random.default_rng(1), (2, len(sent)), 30)


def assert_aligned(users, first_whole):
    whole = [(facts, taps) for facts, taps in users if facts["slot"] >= first_whole]
    assert [facts["user_id"] for facts, _ in whole] == list(range(100 + first_whole, 140))
    for facts, taps in whole:
        assert facts["antennas"] == 2
        assert facts["delays"][:2] == pytest.approx([0, 5], abs=0.05)
        assert taps.reshape(2, -1)[:, :2].ravel() == pytest.approx([1, 0.5j, -1, 0.25], abs=0.03)


@pytest.mark.parametrize(
    "overflows",
    [
        ([(4300, 1234)], [(4300, 1234)]),
        ([(4300, 1234)], []),
        ([], [(4300, 9000)]),
        ([(4300, 77), (9000, 3000)], [(4000, 5001), (10_000, 1)]),
    ],
    ids=["both", "first", "second", "each its own"],
)
def test_an_overflow_keeps_the_streams_aligned(overflows):
    pairs = zip(numbered_grid(), overflows, strict=True)
    users, status = received(*(usrp_source(row, EPOCH, overflows=lost) for row, lost in pairs))
    assert_aligned(users, 20)
    assert {event["event"] for event in status} == {"overflow"}


@pytest.mark.parametrize("late", [0, 1])
def test_streams_that_start_apart_are_aligned_by_their_times(late):
    sources = [usrp_source(row, EPOCH) for row in numbered_grid()]
    sources[late] = usrp_source(numbered_grid()[late, 1600:], EPOCH + Fraction(1600, 10**6))
    users, _ = received(*sources)
    assert users[-1][0]["user_id"] == 139
    assert users[-1][1].reshape(2, -1)[:, 0] == pytest.approx([1, -1], abs=0.03)


def test_unrelated_clocks_are_reported_and_hold_nothing_up():
    first, second = numbered_grid()
    users, status = received(usrp_source(first, EPOCH), usrp_source(second, 5))
    assert [event["event"] for event in status] == ["misaligned"]
    assert_aligned(users, 0)


def test_a_cell_admits_on_two_antennas():
    flowgraph = gr.top_block()
    radios = rmaccess.simulated_radios(2, antennas=2, seed=1)
    hub = rmaccess.access_point(antennas=2, timing_offset=100, lead=0.1)
    spoke = rmaccess.device(user_id=7, timing_offset=100, lead=0.1, seed=1, max_tries=1000)
    flowgraph.connect((radios, 0), hub, (radios, 0))
    flowgraph.connect((radios, 2), (hub, 1))
    flowgraph.connect((radios, 1), spoke, (radios, 1))
    users = collect(flowgraph, hub, "users")
    flowgraph.start()
    try:
        users.wait_until(len)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    facts, taps = users.messages[0]
    assert (first_error(flowgraph), facts["user_id"], facts["antennas"]) == (None, 7, 2)
    assert len(taps) == 2 * len(facts["delays"])


def test_the_loop_back_finds_its_users_under_the_interferer_and_shows_the_antennas(tmp_path):
    flowgraph = example_class("antennas_loopback", tmp_path)()
    flowgraph.set_gain_db(-40)
    flowgraph.throttle.set_sample_rate(1e7)
    slots = collect(flowgraph, flowgraph.receiver, "slots")
    flowgraph.start()
    try:
        slots.wait_until(lambda seen: len(seen) >= 6)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert [sorted(slot["user_ids"]) for slot in slots.messages[:6]] == 6 * [[1, 2, 3, 4]]
    view = flowgraph.monitor.widget()
    view.refresh()
    assert sorted(row[0] for row in table_rows(view)) == list("1234")
    level = label_text(view, "status").partition("antennas at 0, ")[2].split()[0]
    assert float(level) == pytest.approx(-40, abs=10)
    assert not view.grab().isNull()
