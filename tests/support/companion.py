"""Builds flowgraphs in Companion's own model, as a user does with the mouse."""

from support.grc import DEFINITIONS, flowgraph_class, qt_application

KEYS = sorted(path.name.removesuffix(".block.yml") for path in DEFINITIONS.glob("*.block.yml"))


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
