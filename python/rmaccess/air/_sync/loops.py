"""The kernel's loops over samples, made so that a synchroniser can be copied and pickled."""

from typing import Any

from ..._internal import kernel


def _picklable(loop: type) -> Any:
    """They hold nothing of the stream, so their arguments are all that a copy needs."""

    def __init__(self: Any, *arguments: Any) -> None:
        loop.__init__(self, *arguments)  # type: ignore[misc]
        self.arguments = arguments

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return type(self), self.arguments

    members = {"__init__": __init__, "__reduce__": __reduce__, "__module__": __name__}
    return type(loop.__name__, (loop,), members)


ChirpSearch: type[kernel.ChirpSearch] = _picklable(kernel.ChirpSearch)
SyncFit: type[kernel.SyncFit] = _picklable(kernel.SyncFit)
Demodulator: type[kernel.Demodulator] = _picklable(kernel.Demodulator)
