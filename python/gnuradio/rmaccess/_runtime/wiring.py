"""Which flowgraph a block is in, and what feeds it there."""

import inspect
import sys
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
    if isinstance(flowgraph, gr.top_block) or hasattr(type(flowgraph), "_keeps_blocks"):
        vars(flowgraph).setdefault("_rmaccess_blocks", set()).add(block)
    else:
        _kept_for_ever.add(block)


def starting_flowgraphs() -> list[gr.top_block]:
    """A block is not told its flowgraph, but that waits in start() or unlock() for its blocks."""
    waits = (gr.top_block.start.__code__, gr.top_block.unlock.__code__)
    return [f.f_locals["self"] for f in sys._current_frames().values() if f.f_code in waits]


@dataclass(frozen=True)
class Feed:
    """The way to one input. ``blocks`` has their names, the nearest first."""

    blocks: tuple[str, ...]
    port: str


def feed_of(block: gr.gateway.gateway_block, index: int) -> Feed | None:
    """Call it from the block's ``start``. None if the flowgraph was not started from Python."""
    edges = [edge for each in starting_flowgraphs() for edge in each.edge_list().splitlines()]
    output_to = {end: start for start, _, end in (edge.partition("->") for edge in edges)}
    output = output_to.get(f"{block.alias()}:{index}")
    if output is None:
        return None
    name, _, port = output.rpartition(":")
    names = [name]
    while (output := output_to.pop(f"{names[-1]}:0", None)) is not None:
        names.append(output.rpartition(":")[0])
    return Feed(tuple(names), port)
