"""Base classes that close the traps of GNU Radio's Python blocks.

A block derived from these stays alive while a flowgraph can call it, and an exception in it is
logged, kept in ``error`` and ends the flowgraph instead of hanging it.
"""

import traceback
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .continuity import ContinuousBlock
from .wiring import join_flowgraph

WORK_DONE = -1
_MAX_QUOTED_CHARACTERS = 120


class _Guarded(ContinuousBlock):
    """Subclasses override the ``_on_`` methods, not ``start`` and ``stop``."""

    #: The exception that ended the last run, or None.
    error: Exception | None = None
    _output_ports: tuple[Any, ...] = ()  # each OutputPort adds itself

    def to_basic_block(self) -> Any:
        join_flowgraph(self)
        return super().to_basic_block()

    def start(self) -> bool:
        self._guard(self._start)
        return True

    def stop(self) -> bool:
        self._guard(self._close_streams)
        self._guard(self._on_stop)
        for port in self._output_ports:
            self._guard(port.close)
        return True

    def _start(self) -> None:
        resumes = self._open_streams()
        for port in self._output_ports:
            port.open()
        if not resumes:
            self.error = None
            self._on_start()
        elif self.error is None:
            self._on_resume()
            self._catch_up()
        for port in self._output_ports:
            port.readers_are_running = True

    def handle_forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        needed = self._guard(super().handle_forecast, noutput_items, ninputs)
        return [0] * ninputs if needed is None else needed

    def handle_general_work(self, *arguments: Any) -> int:
        if self.error is not None:
            return WORK_DONE
        produced = self._guard(super().handle_general_work, *arguments)
        return WORK_DONE if produced is None else int(produced)

    def _on_start(self) -> None:
        """Runs when a run begins: at the flowgraph's start(), or when the block is added to it."""

    def _on_resume(self) -> None:
        """Runs at the flowgraph's unlock(), after which the run goes on."""

    def _on_stop(self) -> None:
        """Runs at every stop, which includes lock(). A message published from here is lost."""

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

    _keeps_blocks = True

    def to_basic_block(self) -> Any:
        join_flowgraph(self)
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
