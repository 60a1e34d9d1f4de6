import pmt
import pytest
import yaml
from gnuradio import blocks

from support.flowgraphs import collect
from support.grc import EXAMPLES, example_class
from support.monitor import label_text, table_cells, table_rows

# That each compiles is tested on the installed copies, in tests/install.
PATHS = sorted(EXAMPLES.glob("*.grc"))


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_an_example_says_what_to_try(path):
    flowgraph = yaml.safe_load(path.read_text())
    assert flowgraph["options"]["parameters"]["id"] == path.stem
    assert "note" in {block["id"] for block in flowgraph["blocks"]}


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_an_example_keeps_up_only_with_a_radio(path):
    parts = yaml.safe_load(path.read_text())["blocks"]
    has_radio = any(block["id"].startswith(("uhd_", "soapy_")) for block in parts)
    for block in parts:
        if block["id"] in ("rmaccess_receiver", "rmaccess_access_point"):
            assert (block["parameters"].get("keep_up") == "True") == has_radio


@pytest.fixture(scope="module")
def loopback(tmp_path_factory):
    return example_class("loopback", tmp_path_factory.mktemp("grc"))


def first_score(flowgraph, **controls):
    """Of the first window, whose slots the seed alone decides."""
    for name, value in controls.items():
        getattr(flowgraph, f"set_{name}")(value)
    scores = collect(flowgraph, flowgraph.scoreboard, "score")
    flowgraph.throttle.set_sample_rate(1e6)
    flowgraph.start()
    try:
        scores.wait_until(lambda seen: len(seen) > 1)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    return scores.messages[0]


def test_the_loop_back_finds_its_users_and_shows_them(loopback):
    flowgraph = loopback()
    score = first_score(flowgraph)
    assert score["sent"] == 50 * flowgraph.get_users()
    assert score["found_share"] >= 0.985
    assert score["false_ids"] <= 1
    assert score["tap_error_db"] == pytest.approx(-44, abs=1)
    view = flowgraph.monitor.widget()
    view.refresh()
    assert label_text(view, "score").startswith("Scoreboard:  found")
    assert table_rows(view)


def test_the_loop_back_follows_its_controls(loopback):
    ensemble, successive = (
        first_score(loopback(), users=20, algorithm=name) for name in ("balanced", "successive")
    )
    assert ensemble["sent"] == successive["sent"] == 1000
    assert ensemble["found_share"] >= 0.985
    assert successive["found_share"] == pytest.approx(0.33, abs=0.1)
    assert 0.4 < first_score(loopback(), users=1, snr_db=-7)["found_share"] < 0.8


def test_twenty_sensors_readings_are_shown_as_text(tmp_path):
    flowgraph = example_class("sensors", tmp_path)()
    flowgraph.set_count(3)
    flowgraph.set_weather(-12.5)
    flowgraph.set_count(20)
    flowgraph.throttle.set_sample_rate(1e7)
    view = flowgraph.monitor.widget()
    slots = collect(flowgraph, flowgraph.receiver, "slots")
    flowgraph.start()
    try:
        slots.wait_until(lambda seen: len(seen) > 2)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    view.refresh()
    shown = dict(zip(table_cells(view, "ID"), table_cells(view, "Payload"), strict=True))
    assert shown["1"] == '"-12.5 C 40%"'
    assert shown == {str(n): f'"{text.decode()}"' for n, text in enumerate(flowgraph.readings, 1)}


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_an_example_with_radio_samples_shows_them(path):
    kinds = {block["id"] for block in yaml.safe_load(path.read_text())["blocks"]}
    has_only_chips = "rmaccess_slot_detector" in kinds
    assert has_only_chips or kinds & {"qtgui_freq_sink_x", "qtgui_waterfall_sink_x"}


def test_the_plainest_example_tags_each_source_with_its_gain(tmp_path):
    flowgraph = example_class("preamble_sources", tmp_path)()
    flowgraph.throttle.set_sample_rate(1e6)
    first_slot, sink = blocks.head(8 * 256, 1), blocks.vector_sink_c(256)
    flowgraph.disconnect(flowgraph.detector, flowgraph.tags)
    flowgraph.connect(flowgraph.detector, first_slot, sink)
    flowgraph.run()
    users = [pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == "rm_user"]
    taps = {user["user_id"]: taps[0] for user, taps in users}
    assert taps == pytest.approx({5: 1, 31: 0.5j, 200_000_000: -0.3}, abs=0.03)
