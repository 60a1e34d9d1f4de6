"""From IDs to samples for a radio."""

import warnings
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._internal import PacketEncoder, check_ids, check_payloads, takes
from ._frontend.resampling import Upconverter
from ._waveform.waveform import Waveform
from .settings import MOST_USERS, TransmitterSettings

# Users summed at a time, which bounds the memory that a long list takes.
_USERS_PER_STEP = 1024
_MAX_GAIN = 1e12
_MOST_EQUAL_USERS = 8
_STEP_DB_CHIPS = 256  # 1 dB at m = 8; longer sequences need less
_MOST_RANGE_DB = 30
_GOLDEN = (5**0.5 - 1) / 2


class Transmitter:
    """Makes the samples of one burst, or of one slot of the grid. They never clip."""

    @takes(TransmitterSettings)
    def __init__(self, settings: TransmitterSettings) -> None:
        self._waveform = waveform = Waveform(
            settings.m, cell_id=settings.cell_id, payload_symbols=settings.symbols - 1
        )
        self._settings = settings
        self._encoder = PacketEncoder(settings)
        self._rate: float = settings.rate
        self._radio_rate: float = settings.resolved("radio_rate")
        self._upconverter = Upconverter(self._rate, self._radio_rate, settings.lo_offset)
        self._shape, self._waveform_length = (
            (waveform.burst, waveform.burst_length)
            if settings.sync == "burst"
            else (waveform.slot, waveform.packet_length)
        )

    @property
    def waveform(self) -> Waveform:
        return self._waveform

    @property
    def rate(self) -> float:
        return self._rate

    @property
    def radio_rate(self) -> float:
        return self._radio_rate

    @property
    def duration(self) -> Fraction:
        """How long a burst or a slot of the grid lasts, in seconds."""
        return self._waveform_length / Fraction(self._rate)

    @property
    def length(self) -> int:
        """How many samples ``send`` and ``modulate`` return."""
        return self._upconverter.length(self._waveform_length)

    def send(
        self,
        user_ids: Iterable[int],
        *,
        gains: ArrayLike | None = None,
        delays: ArrayLike | None = None,
        payloads: Iterable[bytes] | None = None,
    ) -> NDArray[np.complex64]:
        """The samples of all these users at once: ``modulate(chips(...))``."""
        return self.modulate(self.chips(user_ids, gains=gains, delays=delays, payloads=payloads))

    def chips(
        self,
        user_ids: Iterable[int],
        *,
        gains: ArrayLike | None = None,
        delays: ArrayLike | None = None,
        payloads: Iterable[bytes] | None = None,
    ) -> NDArray[np.complex128]:
        """The slot vector of these users, with the payload symbols after the slot's own.

        ``gains`` (complex amplitudes) and ``delays`` (0 to N/8 chips) have one entry per user.
        Without gains each is 1, except that more than m/2 users get phases spread over half a
        turn, and more than 8 get levels that step down. An ID listed twice plays two paths of
        one user. ``payloads`` has one entry per user too; without it they are empty.
        """
        m, symbol = self._waveform.m, self._waveform._slot_symbol
        ids = check_ids(user_ids, m, self._settings.id_mapping)
        data = check_payloads(payloads, len(ids), self._settings.payload_bytes)
        amplitudes = _one_per_user("gains", gains, _default_gains(len(ids), m), kinds="iufc")
        lags = _one_per_user("delays", delays, np.zeros(len(ids)), kinds="iuf")
        if not np.all(np.abs(amplitudes) <= _MAX_GAIN):
            raise ValueError(f"gains must be finite and at most {_MAX_GAIN:g}, not {gains!r}")
        if not np.all((lags >= 0) & (lags <= symbol.chips / 8)):
            raise ValueError(
                f"delays must be from 0 to {symbol.chips // 8} chips at m = {m}, not {delays!r}"
            )
        if (gains is None or not np.size(gains)) and len(set(ids)) > MOST_USERS[m]:
            warnings.warn(
                f"{len(set(ids))} IDs in one slot are more than the {MOST_USERS[m]} that are sure "
                f"to come back at m = {m}; send fewer at a time, or raise m",
                stacklevel=2,
            )
        total = np.zeros((self._settings.symbols, symbol.chips), np.complex128)
        step = _USERS_PER_STEP // len(total)
        for first in range(0, len(ids), step):
            users = slice(first, first + step)
            paths = amplitudes[users, np.newaxis] * symbol.ramp(lags[users])
            total += (paths[:, np.newaxis] * self._encoder.encode(ids[users], data[users])).sum(0)
        return total.ravel()

    def modulate(self, chips: ArrayLike) -> NDArray[np.complex64]:
        """The samples of one slot vector. A vector of zeros gives silence."""
        return self._upconverter.convert(self._shape(chips))


def _default_gains(count: int, m: int) -> NDArray:
    # Many users of one strength and one phase are the detector's worst case, and separate
    # radios never make it. Chips are real, so half a turn holds every phase that differs.
    if count <= m // 2:
        return np.ones(count)
    if count <= _MOST_EQUAL_USERS:
        return np.exp(1j * np.pi * np.arange(count) / count)
    # The detector peels users off from the strongest, so steps in level let more through. Those
    # next to each other in level lie far apart in phase.
    step_db = min(_STEP_DB_CHIPS / (1 << m), _MOST_RANGE_DB / count)
    return 10 ** (-step_db * np.arange(count) / 20) * np.exp(
        1j * np.pi * _GOLDEN * np.arange(count)
    )


def _one_per_user(name: str, values: ArrayLike | None, default: NDArray, *, kinds: str) -> NDArray:
    array = np.atleast_1d([] if values is None else values)
    if not array.size:
        return default
    if array.dtype.kind not in kinds:
        raise TypeError(f"{name} must be {'' if 'c' in kinds else 'real '}numbers, not {values!r}")
    if array.shape != default.shape:
        raise ValueError(
            f"{name} must have one entry a user, {len(default)} in all, not {values!r}"
        )
    return array
