"""Every block definition, through Companion's own model of a flowgraph."""

import pkgutil
import time

import pytest
from gnuradio import rmaccess
from gnuradio.rmaccess._runtime.base import first_error

from rmaccess.sim.channels.profiles import PROFILES
from support.companion import KEYS, add, built, dropped
from support.flowgraphs import PATIENCE_S
from support.monitor import label_text

# More than a buffer holds, so a source that has written this much has been read.
INPUT_BYTES = 1 << 19


def flows(top_block):
    """The block has taken input, or if it is a source, has given output."""
    if source := vars(top_block).get("null_source_0"):
        item_bytes = source.output_signature().sizeof_stream_item(0)
        return source.nitems_written(0) * item_bytes > INPUT_BYTES
    sink = vars(top_block).get("null_sink_0")
    return sink is None or sink.nitems_read(0) > 0


def test_every_block_has_a_definition():
    modules = {module.name for module in pkgutil.iter_modules(rmaccess.__path__)}
    assert [f"rmaccess_{name}" for name in rmaccess.__all__ if f"_{name}" in modules] == KEYS


@pytest.mark.parametrize("key", KEYS)
def test_a_definition_is_complete(platform, key):
    definition = platform.blocks[key]
    assert definition.category == ["RM Access"]
    assert definition.label.startswith("RM ")
    assert definition.documentation[""]
    assert definition.asserts


@pytest.mark.parametrize("key", KEYS)
def test_a_block_runs_as_dropped(platform, key, tmp_path):
    top_block = built(platform, dropped(platform, key), tmp_path)
    top_block.start()
    deadline = time.monotonic() + PATIENCE_S
    try:
        while not (flows(top_block) or first_error(top_block)) and time.monotonic() < deadline:
            time.sleep(0.01)
    finally:
        top_block.stop()
        top_block.wait()
    assert first_error(top_block) is None
    assert flows(top_block)


@pytest.mark.parametrize("key", KEYS)
def test_every_choice_and_callback_makes_code_that_runs(platform, key, tmp_path):
    parameters = dropped(platform, key).get_block("block").params.values()
    choices = [{each.key: option} for each in parameters for option in each.options]
    # The mappings share their code, and the last needs a larger m.
    choices = [each for each in choices if each.get("id_mapping") not in ("dg3", "dg4", "dg5")]
    for index, values in enumerate([{}, *choices]):
        folder = tmp_path / str(index)
        folder.mkdir()
        flowgraph = dropped(platform, key, **values)
        top_block = built(platform, flowgraph, folder)
        namespace = type(top_block).__init__.__globals__ | {
            "self": top_block,
            "samp_rate": top_block.samp_rate,
        }
        for callback in flowgraph.get_block("block").get_callbacks():
            exec(callback, namespace)


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("rmaccess_preamble_source", {"m": 12}),
        ("rmaccess_preamble_source", {"m": 4, "user_ids": [64]}),
        ("rmaccess_slot_detector", {"m": 3}),
        ("rmaccess_slot_detector", {"algorithm": "best"}),
        ("rmaccess_slot_detector", {"algorithm": "iterative", "max_delay": 4}),
        ("rmaccess_slot_detector", {"algorithm": "iterative", "max_users": 257}),
        ("rmaccess_slot_detector", {"false_alarm": 1}),
        ("rmaccess_traffic_source", {"users": 4, "population": [1, 2, 3]}),
        ("rmaccess_traffic_source", {"m": 4, "profile": "'ETU'", "max_delay": 2}),
        ("rmaccess_traffic_source", {"doppler_hz": 2000}),
        ("rmaccess_scoreboard", {"window": 0}),
        ("rmaccess_monitor", {"history": 1}),
    ],
)
def test_companion_refuses_a_bad_value(platform, key, values):
    assert "Assertion" in " ".join(dropped(platform, key, **values).get_error_messages())


@pytest.mark.parametrize("key", ["rmaccess_traffic_source", "rmaccess_simulated_radios"])
def test_the_profiles_are_the_librarys(platform, key):
    block = dropped(platform, key, profile="'ETU'", doppler_hz=70).get_block("block")
    spans = {
        name: each["span_ns"] for name, each in block.params["profile"].options.attributes.items()
    }
    assert spans == {"None": 0} | {
        repr(name): each.delays_ns[-1] for name, each in PROFILES.items()
    }
    assert "profile='ETU'" in block.templates.render("make")
    assert "doppler_hz=70" in block.templates.render("make")


def test_a_variable_switches_the_receiver_to_the_papers_algorithm_and_back(platform, tmp_path):
    flowgraph = dropped(platform, "rmaccess_receiver", effort="search")
    add(flowgraph, "variable", "search", value="'balanced'")
    flowgraph.rewrite()
    flowgraph.validate()
    top_block = built(platform, flowgraph, tmp_path)
    top_block.start()
    try:
        for name, max_delay in (("iterative", 0), ("fast", 16)):
            top_block.set_search(name)
            assert top_block.block.synchroniser.max_delay == max_delay
    finally:
        top_block.stop()
        top_block.wait()
    assert first_error(top_block) is None


def test_a_heading_stays_text(platform, tmp_path):
    heading = 'cell "A" ${1 + 1} %s\\'
    top_block = built(platform, dropped(platform, "rmaccess_monitor", label=heading), tmp_path)
    assert label_text(top_block.block.widget(), "heading") == heading
