"""What was sent and what was found in each slot, to and from stream tags."""

from typing import Any

import numpy as np
import pmt

from rmaccess import BatchResult
from rmaccess.sim import Truth
from rmaccess.sim.slots import NOBODY

from . import messages
from .messages import entry, with_entry


def truth_dicts(truth: Truth) -> list[Any]:
    """Each slot's tag. ``taps`` and ``delays`` hold one user's paths after another's.

    With several antennas, each user's taps come antenna after antenna. ``payload`` holds one
    user's bytes after another's.
    """
    empty = with_entry(pmt.make_dict(), messages.NOISE_POWER, pmt.from_double(truth.noise_power))
    if truth.antennas > 1:
        empty = with_entry(empty, messages.ANTENNAS, pmt.from_long(truth.antennas))
    dicts = []
    for index, user_ids in enumerate(truth.user_ids):
        sent = user_ids != NOBODY
        taps, delays = (each[index, sent].ravel().tolist() for each in (truth.taps, truth.delays))
        slot = with_entry(empty, messages.DELAYS, pmt.init_f32vector(len(delays), delays))
        slot = with_entry(slot, messages.TAPS, pmt.init_c32vector(len(taps), taps))
        if truth.payloads is not None:
            data = messages.byte_vector(truth.payloads[index, sent].tobytes())
            slot = with_entry(slot, messages.PAYLOAD, data)
        ids = messages.id_vector(user_ids[sent].tolist())
        dicts.append(with_entry(slot, messages.USER_IDS, ids))
    return dicts


def read_truth(dicts: list[Any], m: int, antennas: int = 1, payload_bytes: int = 0) -> Truth:
    """The inverse of ``truth_dicts``, but for the noise power, which scoring does not use."""
    slots = [_read_truth_dict(slot, antennas) for slot in dicts]
    users = max(taps.shape[0] for _, taps, _ in slots)
    paths = max(taps.shape[2] for _, taps, _ in slots)
    all_taps = np.zeros((len(slots), users, antennas, paths), np.complex64)
    truth = Truth(
        m,
        user_ids=np.full((len(slots), users), NOBODY, np.int64),
        taps=all_taps if antennas > 1 else all_taps[:, :, 0],
        delays=np.zeros((len(slots), users, paths), np.float32),
        noise_power=np.nan,
        payloads=np.zeros((len(slots), users, payload_bytes), np.uint8) if payload_bytes else None,
    )
    for index, (user_ids, taps, delays) in enumerate(slots):
        sent, used = slice(len(user_ids)), slice(taps.shape[2])
        truth.user_ids[index, sent], truth.delays[index, sent, used] = user_ids, delays
        all_taps[index, sent, :, used] = taps
        if truth.payloads is not None:
            data = messages.payload_in(dicts[index]) or b""
            if len(data) != len(user_ids) * payload_bytes:
                raise ValueError(f"payload_bytes must be the traffic source's, not {payload_bytes}")
            truth.payloads[index, sent] = np.frombuffer(data, np.uint8).reshape(-1, payload_bytes)
    return truth


def _read_truth_dict(slot: Any, antennas: int) -> tuple[list[int], np.ndarray, np.ndarray]:
    user_ids = messages.integers(entry(slot, messages.USER_IDS))
    if (given := messages.antennas_in(slot)) != antennas:
        raise ValueError(f"antennas must be {given}, as at the traffic source, not {antennas}")
    users, paths = len(user_ids), -1 if user_ids else 1
    taps = np.reshape(pmt.c32vector_elements(entry(slot, messages.TAPS)), (users, antennas, paths))
    delays = np.reshape(pmt.f32vector_elements(entry(slot, messages.DELAYS)), (users, paths))
    return user_ids, taps, delays


def read_users(pdus_per_slot: list[list[Any]], antennas: int) -> BatchResult:
    """What scoring uses of ``rm_user`` tags. The rest is 0."""
    pdus = [pdu for slot in pdus_per_slot for pdu in slot]
    metadata = [pmt.car(pdu) for pdu in pdus]
    if metadata and (given := messages.antennas_in(metadata[0])) != antennas:
        raise ValueError(f"antennas must be {given}, as at the detector, not {antennas}")
    taps = [np.reshape(pmt.c32vector_elements(pmt.cdr(pdu)), (antennas, -1)) for pdu in pdus]
    rows = np.hstack([np.empty((antennas, 0)), *taps]).astype(np.complex64)
    delays = [pmt.f32vector_elements(entry(user, messages.DELAYS)) for user in metadata]
    user_ids = [pmt.to_uint64(entry(user, messages.USER_ID)) for user in metadata]
    return BatchResult(
        noise_power=np.zeros(len(pdus_per_slot)),
        overloaded=np.zeros(len(pdus_per_slot), bool),
        invalid=np.zeros(len(pdus_per_slot), bool),
        user_offsets=np.cumsum([0, *map(len, pdus_per_slot)]),
        user_ids=np.array(user_ids, np.int64),
        snr_db=np.zeros(len(pdus), np.float32),
        margin_db=np.zeros(len(pdus), np.float32),
        path_offsets=np.cumsum([0, *map(len, delays)]),
        taps=rows if antennas > 1 else rows[0],
        delays=np.array([delay for user in delays for delay in user], np.float32),
        payloads=[messages.payload_in(user) for user in metadata],
    )
