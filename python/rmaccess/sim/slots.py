"""Batches of simulated slots, with the truth about each."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import id_count
from .._internal import (
    AntennaSettings,
    PacketEncoder,
    PacketSettings,
    check_ids,
    check_int,
    check_known_ids,
    check_m,
    check_real,
    id_space,
    ids_at,
)
from .channels import Channel, check_channel, chip_gains
from .channels.fading import draw_delays, draw_rays, draw_taps
from .settings import MAX_DB, check_snr_db, most_users

NOBODY = -1
_CHIPS_AT_ONCE = 1 << 17  # sequences are summed in pieces that fit the cache
_RAYLEIGH = Channel()


@dataclass(frozen=True, eq=False)
class Truth:
    """Who sent in each slot, and through which channel.

    A slot with fewer users than the fullest is padded with ID -1 and taps of 0. With Doppler, a
    tap is its mean over the slot, and the rest of its power leaks between the chips.
    """

    m: int
    user_ids: NDArray[np.int64]  # (slots, users)
    taps: NDArray[np.complex64]  # (slots, users, paths) or (slots, users, antennas, paths)
    delays: NDArray[np.float32]  # (slots, users, paths), in chips, earliest first
    noise_power: float
    payloads: NDArray[np.uint8] | None = None  # (slots, users, payload_bytes), if there are any

    def __len__(self) -> int:
        return len(self.user_ids)

    @property
    def antennas(self) -> int:
        return self.taps.shape[2] if self.taps.ndim == 4 else 1

    def _part(self, slots: slice) -> "Truth":
        arrays: dict[str, Any] = {
            name: value[slots]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)


def make_slots(
    m: int,
    count: int,
    users: int | Sequence[int] | NDArray[np.integer[Any]] | None = None,
    snr_db: float = 20.0,
    *,
    user_ids: ArrayLike | None = None,
    population: Iterable[int] | None = None,
    channel: Channel = _RAYLEIGH,
    gains_db: ArrayLike = 0.0,
    id_mapping: str = "spread",
    antennas: int = 1,
    payload_bytes: int = 0,
    payload_symbols: int | None = None,
    payloads: ArrayLike | None = None,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
) -> tuple[NDArray[np.complex64], Truth]:
    """``count`` slots of 2**m chips, one per row, and what is in them.

    Args:
        users: How many send, each with a random ID of its own: one number, or one per slot.
        snr_db: Per user and per chip. Users have a mean power of 1; ``math.inf`` adds no noise.
        user_ids: In place of ``users``: the IDs in every slot, or a list of IDs for each slot.
        population: The IDs that ``users`` are drawn from, as for ``known_ids``. By default, all.
        gains_db: One gain a user on top of the channel, for near and far users.
        antennas: With several, a slot has a row for each. They share each path's delay, and have
            independent taps and noise.
        payload_bytes: Each row is then a whole packet, with so many random bytes per user.
        payload_symbols: As for a Detector.
        payloads: In place of random ones: bytes as uint8, by slot, user and place.
        seed: What ``numpy.random.default_rng`` takes. A generator is drawn from and moves on.
    """
    m, count = check_m(m), check_int("count", count, 0)
    packet = PacketSettings(
        m, id_mapping=id_mapping, payload_bytes=payload_bytes, payload_symbols=payload_symbols
    )
    array = AntennaSettings(antennas=antennas)
    check_channel(channel, m)
    noise_power = noise_power_at(snr_db)
    if (users is None) == (user_ids is None):
        raise ValueError("give either users, how many send, or user_ids, but not both")
    rng = np.random.default_rng(seed)
    if users is not None:
        ids = _random_ids(users, count, packet, population, rng)
    elif population is None:
        ids = _given_ids(user_ids, count, packet)
    else:
        raise ValueError("population is for drawing users, and user_ids leaves none to draw")
    taps = draw_taps(channel, (*ids.shape, array.antennas), rng)
    delays = draw_delays(channel, ids.shape, rng).astype(np.float32)
    amplitudes = (_amplitudes(gains_db, ids.shape[1]) * (ids != NOBODY))[..., None, None]
    true_taps = (taps * amplitudes).astype(np.complex64)
    truth = Truth(
        m, ids, true_taps if array.antenna_axis else true_taps[:, :, 0], delays, noise_power
    )

    if packet.payload_bytes or payloads is not None:
        truth = replace(
            truth, payloads=_payloads(payloads, (*ids.shape, packet.payload_bytes), rng)
        )

    parts = rng.standard_normal((count, array.antennas, packet.symbols, 2 << m), dtype=np.float32)
    parts *= math.sqrt(noise_power / 2)
    slots = parts.view(np.complex64)
    rows = slots.reshape(count, *array.antenna_axis, packet.packet_chips)
    if not channel.doppler_hz:
        for piece, sent in _packets_in_pieces(truth, packet):
            for index in range(packet.symbols):
                paths = true_taps[piece], delays[piece]
                _add_users(slots[piece, :, index], sent[:, :, index], *paths, m)
        return rows, truth

    from .channels.leakage import FadingSymbol  # only Doppler needs SciPy

    # Rays are drawn last, so that a seed gives the same users, paths and noise at any Doppler.
    symbol = FadingSymbol(channel, m)
    for piece, sent in _packets_in_pieces(truth, packet):
        rays = draw_rays(channel, taps[piece], rng)
        rays = replace(rays, shifts_hz=rays.shifts_hz[:, :, :1])  # a ray reaches every antenna
        for index in range(packet.symbols):
            moving = rays.taps_at(symbol.times_s + index * symbol.period_s) * amplitudes[piece]
            if index == 0:
                true_taps[piece] = symbol.mean_taps(moving)
            still = np.zeros((len(moving), *slots[piece, :, index].shape), np.complex64)
            for slots_then, taps_then in zip(still, moving.astype(np.complex64), strict=True):
                _add_users(slots_then, sent[:, :, index], taps_then, delays[piece], m)
            slots[piece, :, index] += symbol.chips(still)
    return rows, truth


def noise_power_at(snr_db: float) -> float:
    return 10 ** (-check_snr_db(snr_db) / 10)


def _check_users(users: object, packet: PacketSettings) -> int:
    space = packet.m, packet.id_mapping
    return check_int(f"users at {id_space(*space)}", users, 0, most_users(*space))


def _random_ids(
    users: Any, count: int, packet: PacketSettings, population: object, rng: np.random.Generator
) -> NDArray[np.int64]:
    m, id_mapping = packet.m, packet.id_mapping
    if population is None:
        population = range(id_count(m, id_mapping=id_mapping))
    choices = check_known_ids(population, m, id_mapping, "population")
    one_for_all = np.ndim(users) == 0
    sizes = np.array([_check_users(n, packet) for n in ([users] if one_for_all else users)], int)
    if not one_for_all and len(sizes) != count:
        raise ValueError(f"users must be one number or {count}, one a slot, not {len(sizes)}")
    most = int(sizes.max(initial=0))
    if most > len(choices):
        raise ValueError(f"{most} users cannot be drawn from a population of {len(choices)}")
    ids = ids_at(choices, _distinct_ids(count, most, max(len(choices), 1), rng))
    return np.where(np.arange(most) < sizes[:, np.newaxis], ids, NOBODY)


def _distinct_ids(
    count: int, users: int, choices: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    ids = rng.integers(choices, size=(count, users), dtype=np.int64)
    for slot in _slots_with_repeats(ids):
        ids[slot] = rng.choice(choices, users, replace=False)
    return ids


def _slots_with_repeats(ids: NDArray[np.int64]) -> NDArray[np.intp]:
    ordered = np.sort(ids)
    repeats = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != NOBODY)
    return np.flatnonzero(repeats.any(axis=1))


def _given_ids(user_ids: Any, count: int, packet: PacketSettings) -> NDArray[np.int64]:
    listed = isinstance(user_ids, Sequence | np.ndarray) and len(user_ids) > 0
    per_slot = listed and np.ndim(user_ids[0]) > 0
    rows = [
        check_ids(row, packet.m, packet.id_mapping)
        for row in (user_ids if per_slot else [user_ids])
    ]
    if per_slot and len(rows) != count:
        raise ValueError(f"user_ids must be one list or {count}, one a slot, not {len(rows)}")
    ids = np.full((len(rows), _check_users(max(map(len, rows)), packet)), NOBODY, dtype=np.int64)
    for slot, row in enumerate(rows):
        ids[slot, : len(row)] = row
    if len(_slots_with_repeats(ids)):
        raise ValueError("user_ids must not hold an ID twice in one slot")
    return ids if per_slot else np.repeat(ids, count, axis=0)


def _payloads(given: Any, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.uint8]:
    if given is None:
        return rng.integers(256, size=shape, dtype=np.uint8)
    array = np.array(given)
    if array.dtype != np.uint8 or array.shape != shape:
        raise ValueError(
            f"payloads must be uint8 of shape {shape}, by slot, user and payload_bytes, "
            f"not {array.dtype} of shape {array.shape}"
        )
    return array


def _amplitudes(gains_db: Any, users: int) -> NDArray[np.float64]:
    one_for_all = np.ndim(gains_db) == 0
    gains = [
        check_real("a gain in gains_db", gain, -MAX_DB, MAX_DB)
        for gain in ([gains_db] if one_for_all else gains_db)
    ]
    if not one_for_all and len(gains) != users:
        raise ValueError(f"gains_db must be one number or {users}, one a user, not {len(gains)}")
    return 10 ** (np.array(gains) / 20)


def _packets_in_pieces(truth: Truth, packet: PacketSettings) -> Iterator[tuple[slice, NDArray]]:
    """A few slots at a time, with what their users send: (slots, users, symbols, chips)."""
    encoder = PacketEncoder(packet)
    users, chips = truth.user_ids.shape[1], 1 << truth.m
    if not users:
        return
    step = max(1, _CHIPS_AT_ONCE // (users * packet.packet_chips))
    for start in range(0, len(truth), step):
        piece = slice(start, start + step)
        ids = np.maximum(truth.user_ids[piece], 0)
        data = () if truth.payloads is None else truth.payloads[piece].reshape(ids.size, -1)
        sent = encoder.encode(ids.ravel(), [row.tobytes() for row in data])
        yield piece, sent.reshape(*ids.shape, packet.symbols, chips)


def _add_users(slots: NDArray, sent: NDArray, taps: NDArray, delays: NDArray, m: int) -> None:
    for antenna in range(slots.shape[1]):
        _add_at_antenna(slots[:, antenna], sent, taps[:, :, antenna], delays, m)


def _add_at_antenna(slots: NDArray, sent: NDArray, taps: NDArray, delays: NDArray, m: int) -> None:
    if delays.any():
        received = chip_gains(taps, delays, m)
        received *= sent
        slots += received.sum(axis=1)
    elif np.iscomplexobj(sent):
        slots += np.einsum("su,suc->sc", taps.sum(axis=-1), sent)
    else:
        # einsum, because BLAS would start threads and round differently from run to run.
        gains = taps.sum(axis=-1)
        slots.real += np.einsum("su,suc->sc", gains.real, sent)
        slots.imag += np.einsum("su,suc->sc", gains.imag, sent)
