"""Base classes that close the traps of GNU Radio's Python blocks.

A block derived from these stays alive while a flowgraph can call it, and an exception in it is
logged, kept in ``error`` and ends the flowgraph instead of hanging it.
"""

import inspect
import traceback
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

WORK_DONE = -1
_MAX_QUOTED_CHARACTERS = 120

# Blocks whose flowgraph is unknown, or may outlive its own Python object.
_kept_for_ever: set[object] = set()


def _connecting_flowgraph() -> Any:
    """The flowgraph whose connect() or msg_connect() is asking for a block, if one is."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals is globals():
        frame = frame.f_back
    while frame is not None and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
        if "self" in frame.f_locals:
            return frame.f_locals["self"]
        frame = frame.f_back
    return None


def _keep_alive(block: object) -> None:
    # C++ calls a Python block through a pointer that does not own it, so
    # tb.connect(source, Block()) would crash. Every connection asks for to_basic_block(), which
    # is our chance to hand the block to the flowgraph; it is then freed with the flowgraph.
    flowgraph = _connecting_flowgraph()
    if flowgraph is block:
        return
    if isinstance(flowgraph, gr.top_block | HierBlock):
        vars(flowgraph).setdefault("_rmaccess_blocks", set()).add(block)
    else:
        _kept_for_ever.add(block)


class _Guarded(gr.gateway.gateway_block):
    """Subclasses override ``_on_start`` and ``_on_stop``, not ``start`` and ``stop``."""

    #: The exception that ended the last run, or None.
    error: Exception | None = None

    def to_basic_block(self) -> Any:
        _keep_alive(self)
        return super().to_basic_block()

    def start(self) -> bool:
        self.error = None
        self._guard(self._on_start)
        return True

    def stop(self) -> bool:
        self._guard(self._on_stop)
        return True

    def handle_forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        needed = self._guard(super().handle_forecast, noutput_items, ninputs)
        return [0] * ninputs if needed is None else needed

    def handle_general_work(self, *arguments: Any) -> int:
        if self.error is not None:
            return WORK_DONE
        produced = self._guard(super().handle_general_work, *arguments)
        return WORK_DONE if produced is None else int(produced)

    def _on_start(self) -> None:
        """Runs at every start, which includes the flowgraph's unlock()."""

    def _on_stop(self) -> None:
        """Runs at every stop. A message published from here is lost."""

    def _add_message_input(self, port: str, handler: Callable[[Any], None]) -> None:
        """A message for which ``handler`` raises TypeError or ValueError is logged and skipped."""

        name = pmt.intern(port)

        def handle(message: Any) -> None:
            # Taking the queued ones too saves a fight for the interpreter's lock over each.
            while message is not None:
                try:
                    handler(message)
                except (TypeError, ValueError) as problem:
                    self.logger.warn(f"skipped {_quote(message)} on port {port}: {problem}")
                except Exception as error:
                    self._fail(error)
                message = self.gateway.delete_head_nowait(name)

        # GNU Radio looks a handler up by its name, as an attribute of the block.
        handle.__name__ = f"_handle_{port}_message"
        setattr(self, handle.__name__, handle)
        self.message_port_register_in(name)
        self.set_msg_handler(name, handle)

    def _guard(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            self._fail(error)
            return None

    def _fail(self, error: Exception) -> None:
        if self.error is None:
            self.error = error
        self.logger.error(f"stopped by {type(error).__name__}: {error}")
        self.logger.debug("".join(traceback.format_exception(error)))


class SyncBlock(_Guarded, gr.sync_block):
    """A guarded ``gr.sync_block``: implement ``work``."""


class BasicBlock(_Guarded, gr.basic_block):
    """A guarded ``gr.basic_block``: implement ``general_work``, or only message inputs."""


class HierBlock(gr.hier_block2):
    """A ``gr.hier_block2`` that keeps itself and the blocks inside it alive."""

    def to_basic_block(self) -> Any:
        _keep_alive(self)
        return self._impl.to_basic_block()

    @property
    def error(self) -> Exception | None:
        """The exception that ended the last run of a block inside, or None."""
        return first_error(self)


def first_error(flowgraph: gr.hier_block2) -> Exception | None:
    """The ``error`` of any of our blocks in a flowgraph."""
    errors = (block.error for block in vars(flowgraph).get("_rmaccess_blocks", ()))
    return next((error for error in errors if error is not None), None)


def _quote(message: Any) -> str:
    try:
        text = " ".join(pmt.write_string(message).split())
    except (TypeError, ValueError, RuntimeError):
        return "a message"
    cut = "..." if len(text) > _MAX_QUOTED_CHARACTERS else ""
    return f"the message {text[:_MAX_QUOTED_CHARACTERS]}{cut}"
