"""What ``decode`` and ``rx`` print of the users that they find."""

import cmath
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..._internal import printable
from .messages import counted

_HEADINGS = ("slot", "sample", "user ID", "hex", "SNR (dB)", "CFO (Hz)", "paths")
_PATHS_HEADING = " (gain/degrees @ chips)"
_FAILED = "(failed)"
_SLOT_FAULTS = {
    "gap": "broken by lost samples",
    "invalid": "with NaN or Inf",
    "overloaded": "overloaded",
    "hurried": "hurried",
}


def user_record(
    facts: Mapping[str, Any],
    user_id: int,
    snr_db: float,
    taps: Sequence[complex],
    delays: Sequence[float],
) -> dict[str, Any]:
    """One line of ``--json``. ``facts`` has the slot's entries, as in the blocks' messages.

    The taps come antenna after antenna.
    """
    pairs = [[_number(tap.real), _number(tap.imag)] for tap in taps]
    rows = [pairs[first : first + len(delays)] for first in range(0, len(pairs), len(delays))]
    record = {
        "slot": facts["slot"],
        "sample": facts["sample"],
        "user_id": user_id,
        "user_id_hex": hex(user_id),
        "snr_db": _number(snr_db),
        "power_db": _number(facts["power_db"]),
        "taps": rows if len(rows) > 1 else pairs,
        "delays": [_number(delay) for delay in delays],
        "cfo_hz": None if facts.get("cfo_hz") is None else _number(facts["cfo_hz"]),
    }
    if len(rows) > 1:
        record["antennas"] = len(rows)
    if facts.get("rx_time") is not None:
        record["rx_time"] = list(facts["rx_time"])
    return record


def _number(value: float) -> float:
    """With the digits that single precision holds, and finite, because JSON has no infinity."""
    return float(f"{max(-1e308, min(value, 1e308)):.7g}")


class Report:
    """Prints users as they come, and keeps the counts for a summary."""

    def __init__(self, m: int, *, as_json: bool, payload_bytes: int = 0) -> None:
        largest_id = (1 << m * (m - 1) // 2) - 1
        self._widths = (6, 11, max(len(str(largest_id)), 7), len(hex(largest_id)), 8, 8, 0)
        self._as_json = as_json
        self._faults: Counter[str] = Counter()
        self.slots = 0
        self.users = 0
        self._payload_bytes = payload_bytes
        self._payloads = 0

    def payload_entry(self, payload: bytes | None) -> dict[str, str | None]:
        """What a user's record gains: nothing, unless payloads are expected."""
        if not self._payload_bytes:
            return {}
        return {"payload_hex": None if payload is None else payload.hex()}

    def payload_warnings(self) -> list[str]:
        if not self._payload_bytes or self._payloads or not self.users:
            return []
        return [
            f"no payload passed its check; the sender needs --payload-bytes {self._payload_bytes} "
            "too, and the same --payload-symbols"
        ]

    def add_user(self, record: Mapping[str, Any]) -> None:
        if self._as_json:
            print(json.dumps(record))
        else:
            if not self.users:
                print(self._row(_HEADINGS, "payload") + _PATHS_HEADING)
            print(self._row(_cells(record), _quoted(record.get("payload_hex"))))
        self._payloads += record.get("payload_hex") is not None
        self.users += 1

    def add_slot(self, facts: Mapping[str, Any]) -> None:
        self.slots += 1
        self._faults.update(fault for fault in _SLOT_FAULTS if facts[fault])

    def summary(self, sync: str, seconds: float) -> str:
        slots = counted(self.slots, "burst" if sync == "burst" else "slot")
        faults = [f"{count} {_SLOT_FAULTS[fault]}" for fault, count in self._faults.items()]
        details = f" ({', '.join(faults)})" if faults else ""
        users = counted(self.users, "user")
        users += f" with {counted(self._payloads, 'payload')}" if self._payload_bytes else ""
        return f"{users} in {slots}{details}, {seconds:.4g} s of samples"

    def _row(self, cells: Iterable[object], payload: str) -> str:
        texts = [f"{c:>{width}}" for c, width in zip(cells, self._widths, strict=True)]
        if self._payload_bytes:
            texts.insert(-1, payload.ljust(max(self._payload_bytes + len('""'), len(_FAILED))))
        return "  ".join(texts)


def _quoted(payload_hex: str | None) -> str:
    if payload_hex is None:
        return _FAILED
    return '"' + printable(bytes.fromhex(payload_hex), also='"') + '"'


def _polar(tap: Sequence[float]) -> str:
    return f"{math.hypot(*tap):.3g}/{round(math.degrees(cmath.phase(complex(*tap)))):+d}"


def _cells(record: Mapping[str, Any]) -> list[object]:
    rows = record["taps"] if "antennas" in record else [record["taps"]]
    paths = [
        f"{' '.join(map(_polar, taps))} @ {round(delay, 2) + 0:.2f}"
        for delay, *taps in zip(record["delays"], *rows, strict=True)
    ]
    return [
        *(record[key] for key in ("slot", "sample", "user_id", "user_id_hex")),
        f"{record['snr_db']:.1f}",
        "" if record["cfo_hz"] is None else round(record["cfo_hz"]),
        ", ".join(paths),
    ]
