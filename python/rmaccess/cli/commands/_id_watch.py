"""Follows the file of ``--known-ids`` while a command runs."""

import os
import time
from collections.abc import Callable

from ... import read_ids
from ..._internal import IdList
from ..output.messages import counted, note, warn

# A file is read once it has stayed the same for so long, lest it be half written.
_SETTLE_S = 1


class IdWatch:
    """Hands on the list whenever its file has changed. Other lists than a file's never do."""

    def __init__(self, ids: object, hand_on: Callable[[IdList], None]) -> None:
        self._source = ids.source if isinstance(ids, IdList) else None
        self._hand_on = hand_on
        self._read = self._seen = self._stamp()
        self._seen_at = time.monotonic()

    def poll(self) -> None:
        if (stamp := self._stamp()) != self._seen:
            self._seen, self._seen_at = stamp, time.monotonic()
        if self._seen == self._read or time.monotonic() - self._seen_at < _SETTLE_S:
            return
        self._read = self._seen
        assert self._source is not None
        path, column, base, _ = self._source
        try:
            self._hand_on(ids := read_ids(path, column=column, base=base))
        except (OSError, ValueError) as error:
            warn(f"the known IDs stay as they were: {error}")
        else:
            note(f"{path} now lists {counted(len(ids), 'ID')}")

    def _stamp(self) -> tuple[int, ...] | None:
        if self._source is None or not os.path.isfile(self._source.path):
            return None
        try:
            facts = os.stat(self._source.path)
        except OSError:
            return None
        return facts.st_ino, facts.st_size, facts.st_mtime_ns
