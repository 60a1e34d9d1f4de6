"""The waveform: from a slot vector to samples. docs/air-interface.md is the specification."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._internal import check_int
from ..settings import LinkSettings
from .symbol import Symbol

WAVEFORM_VERSION = 1

#: No sample is larger. The rest of full scale is room for resampling.
PEAK_LIMIT = 0.9
# Shorter slots keep this sync word, so that they are found and tuned as well as at m = 8.
_MIN_SYNC_CHIPS = 256
_MULTIPLIER = 6364136223846793005
_INCREMENT = 1442695040888963407


class _Purpose(IntEnum):
    UPLINK_SCRAMBLING = 0
    UPLINK_SIGNATURE = 1
    DOWNLINK_SCRAMBLING = 2
    DOWNLINK_SIGNATURE = 3


def _qpsk_sequence(length: int, cell_id: int, m: int, purpose: _Purpose) -> NDArray[np.complex128]:
    state = 256 * cell_id + 16 * m + int(purpose)
    quadrants = np.empty(length)
    for index in range(length):
        state = (_MULTIPLIER * state + _INCREMENT) % (1 << 64)
        quadrants[index] = state >> 62
    return np.exp(0.25j * np.pi * (2 * quadrants + 1))


class Waveform:
    """Turns slot vectors of N = 2**m chips into samples, two to a chip.

    Args:
        m: From 4 to 11.
        cell_id: From 0 to 2**32 - 1. It draws the scrambling and the sync word's signature.
        downlink: Use those of the access point's own transmissions.
        payload_symbols: How many more symbols of N chips each slot vector has.
    """

    def __init__(
        self, m: int = 8, *, cell_id: int = 0, downlink: bool = False, payload_symbols: int = 0
    ) -> None:
        link = LinkSettings(m, cell_id=cell_id)
        self._m, self._cell_id = m, cell_id = link.m, link.cell_id
        self._symbols = 1 + check_int("payload_symbols", payload_symbols, 0)
        self._slot_symbol = Symbol(1 << m)
        self._sync_symbol = sync = Symbol(max(1 << m, _MIN_SYNC_CHIPS))
        scrambling, signature = (
            (_Purpose.DOWNLINK_SCRAMBLING, _Purpose.DOWNLINK_SIGNATURE)
            if downlink
            else (_Purpose.UPLINK_SCRAMBLING, _Purpose.UPLINK_SIGNATURE)
        )
        self._scrambling = _qpsk_sequence(1 << m, cell_id, m, scrambling)
        self._signature = _qpsk_sequence(sync.chips, cell_id, m, signature)
        self._chirp = np.exp(
            -1j * np.pi * sync.subcarriers * (sync.subcarriers + sync.chips) / sync.chips
        )
        self._sync_word = np.concatenate(
            [sync.modulate(self._chirp), sync.modulate(self._signature)]
        )
        self._sync_peak = max(sync.peak(self._chirp), sync.peak(self._signature))

    @property
    def m(self) -> int:
        return self._m

    @property
    def cell_id(self) -> int:
        return self._cell_id

    @property
    def period(self) -> int:
        """The samples of one slot, guard included: 25 N / 8."""
        return self._slot_symbol.period

    @property
    def packet_length(self) -> int:
        """The samples of a slot and its payload symbols, a period each."""
        return self._symbols * self.period

    @property
    def burst_length(self) -> int:
        """The samples of a sync word and its packet. It is a whole number of periods."""
        return len(self._sync_word) + self.packet_length

    def slot(self, chips: ArrayLike) -> NDArray[np.complex64]:
        """One period of samples per symbol, scaled down only if their peak would pass 0.9."""
        scrambled, symbol = self._scrambled(chips), self._slot_symbol
        scale = _headroom(max(map(symbol.peak, scrambled)))
        return np.concatenate(
            [symbol.modulate(scale * row) for row in scrambled], dtype=np.complex64
        )

    def burst(self, chips: ArrayLike) -> NDArray[np.complex64]:
        """The sync word at the slot's own power, then the slot and any payload symbols."""
        scrambled, symbol = self._scrambled(chips), self._slot_symbol
        level = float(np.sqrt(np.mean(np.abs(scrambled[0]) ** 2)))
        scale = _headroom(max(*map(symbol.peak, scrambled), level * self._sync_peak))
        parts = [level * self._sync_word, *map(symbol.modulate, scrambled)]
        return (scale * np.concatenate(parts)).astype(np.complex64)

    def _scrambled(self, chips: ArrayLike) -> NDArray[np.complex128]:
        vector = np.asarray(chips)
        if vector.dtype.kind not in "iufc":
            raise TypeError(f"chips must hold real or complex numbers, not {vector.dtype}")
        if vector.shape != (shape := (self._symbols << self._m,)):
            more = f" with {self._symbols - 1} payload symbols" if self._symbols > 1 else ""
            raise ValueError(
                f"chips must have shape {shape} at m = {self._m}{more}, not {vector.shape}"
            )
        if not np.all(np.abs(vector) <= np.finfo(np.float32).max):
            raise ValueError("chips must be finite in single precision")
        return vector.reshape(self._symbols, -1) * self._scrambling


def _headroom(peak: float) -> float:
    return PEAK_LIMIT / max(peak, PEAK_LIMIT)
