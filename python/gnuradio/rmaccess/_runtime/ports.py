"""Message outputs that neither flood their readers nor end them early."""

import gc
import threading
import time
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import pmt
from gnuradio import gr

_POLL_S = 1e-4
_PATIENCE_S = 0.5
_MAX_BACKLOG = 5000
# So many messages may wait while the flowgraph runs, so that the reader works while we do.
_LEEWAY = 32
_SYSTEM = pmt.intern("system")
_DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))

# By a reader's name: the ports that may still send to it, each with whether it is running.
_awaited: dict[str, dict[int, bool]] = {}
_awaited_lock = threading.Lock()


class _Reader:
    """One input port of a Python block that is subscribed to us."""

    def __init__(self, block: gr.gateway.gateway_block, port: Any) -> None:
        self._block = block
        self._port = port
        has_stream = block.input_signature().max_streams() or block.output_signature().max_streams()
        # The scheduler may end a block that has only message ports with messages unread.
        may_lose_last = not (has_stream or hasattr(type(block), "_reads_queue_at_stop"))
        self._allowed = 0 if may_lose_last else _MAX_BACKLOG
        self._stuck = False

    def wait(self, leeway: int) -> None:
        """Returns once the reader has caught up, or has stopped reading."""
        queued, allowed = self._block.nmsgs(self._port), max(self._allowed, leeway)
        if self._stuck and queued > allowed:
            return
        deadline = time.monotonic() + _PATIENCE_S
        while queued > allowed and time.monotonic() < deadline:
            time.sleep(_POLL_S)
            before, queued = queued, self._block.nmsgs(self._port)
            if queued < before:
                deadline = time.monotonic() + _PATIENCE_S
        self._stuck = queued > allowed


class OutputPort:
    """A message output of a block.

    GNU Radio's message queues have no limit, and a Python reader is often slower than we are.
    Its queue would grow without bound, and the scheduler may end it with messages unread.
    Calling ``wait_for_readers`` at the end of ``work`` prevents the one, and ``close`` the other.

    The scheduler also ends a reader as soon as any one block that sends to it ends. So the
    subscriptions move to a relay that it does not know, and the last sender ends the reader.
    """

    def __init__(self, block: gr.gateway.gateway_block, name: str) -> None:
        self._gateway = block.gateway
        self._name = pmt.intern(name)
        self._relay = gr.basic_block("relay", None, None)
        self._publish = self._relay.gateway.message_port_pub
        self.publish = partial(self._publish, self._name)
        self._targets: list[Any] = []
        self._readers: list[_Reader] = []
        self.readers_are_running = False
        self._gateway.message_port_register_out(self._name)
        self._relay.message_port_register_out(self._name)
        self._relay.message_port_register_out(_SYSTEM)
        block._output_ports += (self,)

    @property
    def connected(self) -> bool:
        return bool(self._targets)

    def wait_for_readers(self, leeway: int = _LEEWAY) -> None:
        for reader in self._readers if self.readers_are_running else ():
            reader.wait(leeway)

    def open(self) -> None:
        """Takes over the subscriptions, which the scheduler renews at each start and unlock()."""
        subscribers = self._gateway.message_subscribers(self._name)
        for target in self._targets:
            self._relay.message_port_unsub(self._name, target)
        self._targets = [pmt.nth(index, subscribers) for index in range(pmt.length(subscribers))]
        for target in self._targets:
            self._gateway.message_port_unsub(self._name, target)
            self._relay.message_port_sub(self._name, target)
        self._readers = _python_readers(self._targets)
        with _awaited_lock:
            for name in self._reader_names:
                ports = {port: True for port, runs in _awaited.get(name, {}).items() if runs}
                # A source may be waiting for this very reader to end it.
                _awaited[name] = ports | ({id(self): True} if self._has_input else {})

    def close(self) -> None:
        detail = self._gateway.detail()
        has_streams = detail.ninputs() or detail.noutputs()
        has_ended = detail.done() if has_streams else self._gateway.finished()
        if has_ended:
            self.wait_for_readers(leeway=0)
        self.readers_are_running = False
        with _awaited_lock:
            for name in self._reader_names & _awaited.keys():
                if not has_ended:
                    _awaited[name][id(self)] = False
                    continue
                _awaited[name].pop(id(self), None)
                if not _awaited[name]:
                    del _awaited[name]  # a second "done" would end its next run
                    self._end(name)

    @property
    def _has_input(self) -> bool:
        return self._gateway.detail().ninputs() > 0

    @property
    def _reader_names(self) -> set[str]:
        return {pmt.symbol_to_string(pmt.car(target)) for target in self._targets}

    def _end(self, reader: str) -> None:
        target = pmt.cons(pmt.intern(reader), _SYSTEM)
        self._relay.message_port_sub(_SYSTEM, target)
        self._publish(_SYSTEM, _DONE)
        self._relay.message_port_unsub(_SYSTEM, target)


_searching = threading.Lock()
_blocks_seen: WeakValueDictionary[str, Any] = WeakValueDictionary()


def _subclasses(cls: type) -> list[type]:
    return [each for child in cls.__subclasses__() for each in (child, *_subclasses(child))]


def _python_blocks(wanted: set[str]) -> dict[str, Any]:
    """By name. GNU Radio's registry has no Python binding, so new ones are found by their classes.

    gc.get_objects() would also take hold of a tuple that another thread is building, which raises
    SystemError there.
    """

    def seen() -> dict[str, Any]:
        blocks = (_blocks_seen.get(name) for name in wanted)
        return {block.alias(): block for block in blocks if block is not None}

    with _searching:
        if seen().keys() != wanted:
            classes = _subclasses(gr.gateway.gateway_block)
            for block in gc.get_referrers(*classes):
                if type(block) in classes and "gateway" in vars(block):
                    _blocks_seen[block.alias()] = block
        return seen()


def _python_readers(targets: list[Any]) -> list[_Reader]:
    # A target is (block name, port).
    blocks = _python_blocks({pmt.symbol_to_string(pmt.car(target)) for target in targets})
    return [
        _Reader(blocks[name], pmt.cdr(target))
        for target in targets
        if (name := pmt.symbol_to_string(pmt.car(target))) in blocks
    ]
