"""Every block definition, through Companion's own model of a flowgraph."""

import pkgutil
import time

import pytest
from gnuradio import gr, rmaccess
from gnuradio.grc.core.platform import Platform
from gnuradio.rmaccess._runtime.base import first_error

from rmaccess.sim.channels.profiles import PROFILES
from support.flowgraphs import PATIENCE_S
from support.grc import DEFINITIONS, flowgraph_class, qt_application
from support.monitor import label_text

KEYS = sorted(path.name.removesuffix(".block.yml") for path in DEFINITIONS.glob("*.block.yml"))
# More than a buffer holds, so a source that has written this much has been read.
INPUT_BYTES = 1 << 19


@pytest.fixture(scope="module")
def platform():
    platform = Platform(version=gr.version(), prefs=gr.prefs())
    stock = gr.prefs().get_string("grc", "global_blocks_path", "").split(":")
    # Ours come last, and so replace any installed copy.
    platform.build_library([*stock, str(DEFINITIONS)])
    return platform


def dropped(platform, key, **values):
    """A new flowgraph with this block in it, and null sources and sinks on its streams."""
    flowgraph = platform.make_flow_graph()
    flowgraph.import_data(platform.parse_flow_graph(""))
    flowgraph.options_block.params["id"].set_value("dropped")
    block = add(flowgraph, key, "block", **values)
    flowgraph.rewrite()
    for side, kind in ((block.active_sinks, "source"), (block.active_sources, "sink")):
        for port in [port for port in side if port.domain == "stream"]:
            name = f"null_{kind}_{port.key}"
            null = add(flowgraph, f"blocks_null_{kind}", name, type=port.dtype, vlen=port.vlen)
            flowgraph.connect(port, (null.sources or null.sinks)[0])
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


def add(flowgraph, key, name, **values):
    block = flowgraph.new_block(key)
    for parameter, value in (values | {"id": name}).items():
        block.params[parameter].set_value(value)
    return block


def built(platform, flowgraph, folder):
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    platform.Generator(flowgraph, str(folder)).write()
    qt_application()
    return flowgraph_class(folder / "dropped.py")()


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


def test_a_heading_stays_text(platform, tmp_path):
    heading = 'cell "A" ${1 + 1} %s\\'
    top_block = built(platform, dropped(platform, "rmaccess_monitor", label=heading), tmp_path)
    assert label_text(top_block.block.widget(), "heading") == heading
