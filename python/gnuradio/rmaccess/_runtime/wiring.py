"""Which flowgraph a block is in, and what feeds it there."""

import inspect
import weakref
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

# Blocks whose flowgraph is unknown, or may outlive its own Python object.
_kept_for_ever: set[object] = set()


def _connecting_flowgraph() -> Any:
    """The flowgraph whose connect() or msg_connect() is asking for a block, if one is."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    while frame is not None and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
        if "self" in frame.f_locals:
            return frame.f_locals["self"]
        frame = frame.f_back
    return None


def join_flowgraph(block: object) -> None:
    """Hands a block to the flowgraph that is connecting it. Call it from ``to_basic_block``.

    C++ calls a Python block through a pointer that does not own it, so
    tb.connect(source, Block()) would crash. This way the block is freed with the flowgraph.
    """
    flowgraph = _connecting_flowgraph()
    if flowgraph is block:
        return
    if flowgraph is not None:
        vars(block)["_rmaccess_parent"] = weakref.ref(flowgraph)
    if isinstance(flowgraph, gr.top_block) or hasattr(type(flowgraph), "_keeps_blocks"):
        vars(flowgraph).setdefault("_rmaccess_blocks", set()).add(block)
    else:
        _kept_for_ever.add(block)


def _top_block(block: Any) -> gr.top_block | None:
    while block is not None and not isinstance(block, gr.top_block):
        parent = vars(block).get("_rmaccess_parent")
        block = parent and parent()
    return block


@dataclass(frozen=True)
class Feed:
    """The way to one input. ``blocks`` has their names, the nearest first."""

    blocks: tuple[str, ...]
    port: str


def feed_of(block: gr.gateway.gateway_block, index: int) -> Feed | None:
    """None inside another's hierarchical block, from where the flowgraph cannot be reached.

    Call it while the flowgraph starts: its list of edges is not safe to read at other times.
    """
    flowgraph = _top_block(block)
    edges = [] if flowgraph is None else flowgraph.edge_list().splitlines()
    output_to = {end: start for start, _, end in (edge.partition("->") for edge in edges)}
    output = output_to.get(f"{block.alias()}:{index}")
    if output is None:
        return None
    name, _, port = output.rpartition(":")
    names = [name]
    while (output := output_to.pop(f"{names[-1]}:0", None)) is not None:
        names.append(output.rpartition(":")[0])
    return Feed(tuple(names), port)
