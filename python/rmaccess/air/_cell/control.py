"""The control message: what a beacon tells all devices. The payload's modem carries it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import sequence
from ..._internal import PacketSettings, payload_modem

CONTROL_VERSION = 1

#: A message holds for so many beacons that lack one. So many more are sent once all is normal.
HOLD_BEACONS = 8
_BYTES = 4
_STEPS_PER_OCTAVE = 16
_NO_TARGET = 255
# What the decoder is told of the equalised symbol: user 0, with one tap of 1.
_EQUALISED = {
    "user_offsets": np.array([0, 1]),
    "user_ids": np.array([0]),
    "snr_db": np.zeros(1, np.float32),
    "cfo_hz": np.zeros(1, np.float32),
    "path_offsets": np.array([0, 1]),
    "taps": np.ones(1, np.complex64),
    "delays": np.zeros(1, np.float32),
}


@dataclass(frozen=True)
class Control:
    """The defaults are what a beacon without a message means."""

    chance: float = 1  # with which a waiting device may try
    target_snr_db: int | None = None
    payload_bytes: int = 0

    def pack(self) -> bytes:
        barring = min(round(-_STEPS_PER_OCTAVE * math.log2(self.chance)), 255)
        target = _NO_TARGET if self.target_snr_db is None else self.target_snr_db
        return bytes([CONTROL_VERSION, barring, target, self.payload_bytes])

    @staticmethod
    def unpack(message: bytes | None) -> "Control | None":
        if message is None or len(message) != _BYTES or message[0] != CONTROL_VERSION:
            return None
        _, barring, target, payload_bytes = message
        chance = 2 ** (-barring / _STEPS_PER_OCTAVE)
        return Control(chance, None if target == _NO_TARGET else target, payload_bytes)


def announceable(chance: float) -> float:
    """The nearest chance that a message can hold."""
    control = Control.unpack(Control(chance).pack())
    assert control
    return control.chance


class ControlModem:
    def __init__(self, m: int) -> None:
        modem = payload_modem(PacketSettings(m, payload_bytes=_BYTES, payload_symbols=1))
        assert modem
        self._modem = modem
        self._m = m
        self._pilot = sequence(0, m)

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return type(self), (self._m,)

    def encode(self, control: Control) -> NDArray[np.complex64]:
        return self._modem.encode(np.zeros(1, np.int64), [control.pack()])[0]

    def decode(self, equalised: NDArray) -> Control | None:
        """None unless these chips hold a message of our version."""
        with np.errstate(all="ignore"):
            packet = np.array([self._pilot, equalised], np.complex64)
        if not np.isfinite(packet).all():
            return None
        (message,), _ = self._modem.decode(packet, _EQUALISED)
        return Control.unpack(message)
