"""Bytes that are read once, in order, with a look ahead."""

import copy
import math
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self

PIECE_BYTES = 1 << 20


class ByteStream:
    """``pull(count)`` gives about that many bytes, or what a pipe holds; nothing at the end."""

    def __init__(self, pull: Callable[[int], bytes], size: int | None) -> None:
        self.size = size  # None for a pipe
        self.position = 0
        self._source = pull
        self._ahead = b""

    @property
    def left(self) -> float:
        return math.inf if self.size is None else self.size - self.position

    def peek(self, count: int) -> bytes:
        """Fewer than ``count`` only at the end."""
        pieces, held = [self._ahead], len(self._ahead)
        while held < count and (piece := self._pull(min(count - held, PIECE_BYTES), held)):
            pieces.append(piece)
            held += len(piece)
        self._ahead = b"".join(pieces)
        return self._ahead[:count]

    def glance(self, least: int, most: int) -> bytes:
        """As ``peek(most)``, but it does not wait on a pipe for more than ``least``."""
        self._ahead = self._ahead or self._pull(most, 0)
        self.peek(least)
        return self._ahead[:most]

    def read(self, count: int) -> bytes:
        """Fewer than ``count`` only at the end."""
        self.peek(count)
        return self._take(count)

    def read_some(self, count: float) -> bytes:
        """From a pipe, what it holds now. Nothing only at the end."""
        count = int(min(count, PIECE_BYTES))
        if count and not self._ahead:
            self._ahead = self._pull(count, 0)
        return self._take(count)

    def skip(self, count: float) -> int:
        """Returns how many there were."""
        start = self.position
        while self.read_some(count - (self.position - start)):
            pass
        return self.position - start

    def as_file(self, files: ExitStack) -> "FileStream":
        """The rest, copied to a temporary file if need be."""
        spool = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        while piece := self.read_some(PIECE_BYTES):
            spool.write(piece)
        spool.flush()
        return FileStream(spool.fileno(), 0, spool.tell())

    def _pull(self, count: int, held: int) -> bytes:
        """The bytes that follow the ``held`` that are ahead already."""
        return self._source(count)

    def _take(self, count: int) -> bytes:
        data, self._ahead = self._ahead[:count], self._ahead[count:]
        self.position += len(data)
        return data


class FileStream(ByteStream):
    """``size`` bytes of a regular file. Skipping costs nothing."""

    def __init__(self, descriptor: int, start: int, size: int) -> None:
        super().__init__(bytes, size)
        self._descriptor = descriptor
        self._start = start

    def fork(self, size: float = math.inf) -> Self:
        """A second reader of the next ``size`` bytes."""
        twin = copy.copy(self)
        twin.size, twin._ahead = self.position + int(min(size, self.left)), b""
        return twin

    def skip(self, count: float) -> int:
        count = int(min(count, self.left))
        self._ahead = self._ahead[count:]
        self.position += count
        return count

    def as_file(self, files: ExitStack) -> Self:
        return self

    def _pull(self, count: int, held: int) -> bytes:
        count = int(min(count, self.left - held))
        return os.pread(self._descriptor, count, self._start + self.position + held)


def stream_of(file: Any) -> ByteStream:
    """What is still to come of a file or pipe that is open for buffered binary reading."""
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode):
        return FileStream(file.fileno(), file.tell(), max(status.st_size - file.tell(), 0))
    return ByteStream(file.read1, None)
