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
    """Each slot's tag. ``taps`` and ``delays`` hold one user's paths after another's."""
    empty = with_entry(pmt.make_dict(), messages.NOISE_POWER, pmt.from_double(truth.noise_power))
    dicts = []
    for user_ids, taps, delays in zip(truth.user_ids, truth.taps, truth.delays, strict=True):
        sent = user_ids != NOBODY
        taps, delays = taps[sent].ravel().tolist(), delays[sent].ravel().tolist()
        slot = with_entry(empty, messages.DELAYS, pmt.init_f32vector(len(delays), delays))
        slot = with_entry(slot, messages.TAPS, pmt.init_c32vector(len(taps), taps))
        ids = messages.id_vector(user_ids[sent].tolist())
        dicts.append(with_entry(slot, messages.USER_IDS, ids))
    return dicts


def read_truth(dicts: list[Any], m: int) -> Truth:
    """The inverse of ``truth_dicts``, but for the noise power, which scoring does not use."""
    slots = [_read_truth_dict(slot) for slot in dicts]
    users = max(taps.shape[0] for _, taps, _ in slots)
    paths = max(taps.shape[1] for _, taps, _ in slots)
    truth = Truth(
        m,
        user_ids=np.full((len(slots), users), NOBODY, np.int64),
        taps=np.zeros((len(slots), users, paths), np.complex64),
        delays=np.zeros((len(slots), users, paths), np.float32),
        noise_power=np.nan,
    )
    for index, (user_ids, taps, delays) in enumerate(slots):
        used = index, slice(len(user_ids)), slice(taps.shape[1])
        truth.user_ids[used[:2]], truth.taps[used], truth.delays[used] = user_ids, taps, delays
    return truth


def _read_truth_dict(slot: Any) -> tuple[list[int], np.ndarray, np.ndarray]:
    user_ids = messages.integers(entry(slot, messages.USER_IDS))
    shape = (len(user_ids), -1 if user_ids else 1)
    taps = np.reshape(pmt.c32vector_elements(entry(slot, messages.TAPS)), shape)
    delays = np.reshape(pmt.f32vector_elements(entry(slot, messages.DELAYS)), shape)
    return user_ids, taps, delays


def read_users(pdus_per_slot: list[list[Any]]) -> BatchResult:
    """The IDs, taps and delays in ``rm_user`` tags. The rest, which scoring does not use, is 0."""
    pdus = [pdu for slot in pdus_per_slot for pdu in slot]
    metadata = [pmt.car(pdu) for pdu in pdus]
    taps = [pmt.c32vector_elements(pmt.cdr(pdu)) for pdu in pdus]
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
        path_offsets=np.cumsum([0, *map(len, taps)]),
        taps=np.array([tap for user in taps for tap in user], np.complex64),
        delays=np.array([delay for user in delays for delay in user], np.float32),
    )
