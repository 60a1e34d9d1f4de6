"""The beacon: a sync word, perhaps a control message, then slots that hold the answers."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ... import sequences
from ..._internal import keywords_for
from .._sync.burst import BurstSync
from .._waveform.symbol import Symbol, power_of
from .._waveform.waveform import Waveform
from ..settings import StationSettings
from .frame import ANSWER_SLOTS, ANSWERS_PER_SLOT, SYNC_PERIODS, downlink_m

#: An answer's amplitude against the sync word's, so that a full slot is as strong as that.
_AMPLITUDE = 1 / math.sqrt(ANSWERS_PER_SLOT)
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)
_PART_SHIFTS = np.arange(0, 64, 2, dtype=np.uint64)
_QUARTER_TURNS: NDArray = np.array([1, 1j, -1, -1j])
# Slots are only half filled while there is room: their answers then stand out further.
_ANSWERS_PER_LIGHT_SLOT = 4
# Of an answer's amplitude. What eight other answers give is about 0.18.
_LEAST_MATCH = 0.7
# Over the variance that everything else in the slot gives a match. Noise passes once in a million.
_LEAST_SIGNIFICANCE = 14

#: By user, for those whose answer is to a payload.
Receipts = Mapping[int, int]
_NO_RECEIPTS: Receipts = MappingProxyType({})


def answer_chips(
    user_ids: Sequence[int], m: int, receipts: Receipts = _NO_RECEIPTS
) -> NDArray[np.complex128]:
    """One row per user: its sequence, with a phase of its own in each of 32 parts.

    Some sequences resemble each other, and a detector that errs picks just such a one. With one
    phase for the whole, their answers would too.
    """
    bits = np.array([int(i) ^ receipts.get(i, 0) for i in user_ids], np.uint64)
    for multiplier in _MIXERS:
        bits = bits * multiplier + np.uint64(1)
        bits ^= bits >> np.uint64(32)
    quadrants = bits[:, np.newaxis] >> _PART_SHIFTS & np.uint64(3)
    phases = np.repeat(_QUARTER_TURNS[quadrants], (1 << m) // len(_PART_SHIFTS), axis=1)
    return np.multiply(phases, sequences(user_ids, m))


def answer_slots(
    user_ids: Sequence[int],
    m: int,
    receipts: Receipts = _NO_RECEIPTS,
    control: NDArray | None = None,
) -> list[NDArray[np.complex128]]:
    """The control message's chips, if any, then the slot vectors that answer these users."""
    first = [] if control is None else [control]
    count = min(math.ceil(len(user_ids) / _ANSWERS_PER_LIGHT_SLOT), ANSWER_SLOTS - len(first))
    answers = (answer_chips(user_ids[slot::count], m, receipts) for slot in range(count))
    return [*first, *map(_answer_slot, answers)]


def _answer_slot(answers: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Weighted so that each user's match is exactly 1, whatever the others add to it."""
    overlaps = answers.conj() @ answers.T / answers.shape[1]
    weights = np.linalg.lstsq(overlaps, np.ones(len(answers)), rcond=None)[0]
    return _AMPLITUDE * weights @ answers


def beacon_samples(
    waveform: Waveform,
    user_ids: Sequence[int],
    receipts: Receipts = _NO_RECEIPTS,
    control: NDArray | None = None,
) -> NDArray[np.complex64]:
    sync_word = waveform.burst(np.ones(1 << waveform.m))[: SYNC_PERIODS * waveform.period]
    slots = answer_slots(user_ids, waveform.m, receipts, control)
    return np.concatenate([sync_word, *map(waveform.slot, slots)])


def equalise(chips: NDArray) -> NDArray[np.complex128]:
    """What follows the sync word, as it was sent. ``chips`` has a row for each symbol."""
    chirp, signature = chips[:SYNC_PERIODS].astype(np.complex128)
    with np.errstate(all="ignore"):
        channel = _without_noise((chirp + signature) / 2)
        noise_power = power_of(chirp - signature).mean() / 2
        equaliser = channel.conj() / (power_of(channel) + noise_power)
        return chips[SYNC_PERIODS:] * (equaliser / (equaliser * channel).real.mean())


def answered(
    chips: NDArray, user_ids: Sequence[int], receipts: Receipts = _NO_RECEIPTS
) -> list[int]:
    """Those of these users whom a beacon answers. ``chips`` has a row for each of its symbols."""
    if not user_ids:
        return []
    length = chips.shape[1]
    answers = answer_chips(user_ids, length.bit_length() - 1, receipts)
    with np.errstate(all="ignore"):  # a NaN matches nobody
        slots = equalise(chips) / (_AMPLITUDE * length)
        matches = power_of(answers.conj() @ slots.T)
        least = np.maximum(_LEAST_MATCH**2, _LEAST_SIGNIFICANCE * power_of(slots).sum(axis=1))
        found = (matches > least).any(axis=1)
    return [user_ids[index] for index in np.flatnonzero(found)]


def _without_noise(channel: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Keeps the delays at which a path can lie, which hold an eighth of the noise."""
    symbol = Symbol(len(channel))
    bins = np.zeros(symbol.fft_size, np.complex128)
    bins[symbol.subcarriers] = channel
    paths = fft.ifft(bins)
    paths[3 * symbol.chips // 16 : -symbol.chips // 16] = 0
    return fft.fft(paths)[symbol.subcarriers]


class BeaconSync(BurstSync):
    """Receives the sync word and the answer slots of each beacon of the cell's access point."""

    def __init__(self, settings: StationSettings, **changes: Any) -> None:
        changes |= {"m": downlink_m(settings.m), "max_delay": None, "downlink": True}
        changes["payload_bytes"] = 0
        super().__init__(**keywords_for(BurstSync, settings) | changes)
        # A lost answer costs a try, but the sync word still keeps the lock.
        self._needed = SYNC_PERIODS * self._symbol.period

    def _symbol_starts(self) -> range:
        return range(0, (SYNC_PERIODS + ANSWER_SLOTS) * self._symbol.period, self._symbol.period)

    def _scrambling(self) -> NDArray[np.complex128]:
        """Without their own chips, the sync word's symbols show the channel."""
        waveform = self._waveform
        return np.array(
            [waveform._chirp, waveform._signature, *ANSWER_SLOTS * [waveform._scrambling]]
        )
