"""From IDs to samples for a radio, in one block."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmaccess._internal import check_ids, check_int
from rmaccess.air import Transmitter
from rmaccess.air.settings import DEFAULT_RATE_HZ

from ._runtime.base import WORK_DONE
from ._runtime.messages import requested_ids
from ._runtime.sender import DEFAULT_LEAD_S, POLL_MS, Burst, Sender
from ._runtime.transmit_tags import Clock


class _Listed(NamedTuple):
    ids: frozenset[int]
    chips: NDArray[np.complex128]
    samples: NDArray[np.complex64]


class transmitter(Sender):
    """Sends the listed users regularly, and those that arrive on port ``request`` once.

    It does the work of preamble_source and slot_modulator without a buffer between them, in
    which a request would wait behind the slots made before it.

    Args:
        m: From 4 to 11.
        user_ids: The users to send regularly, all in the same slot.
        gains: One complex amplitude a listed user.
        delays: One delay a listed user, from 0 to N/8 chips.
        rate: The waveform's samples a second.
        sync: "burst" or "grid".
        cell_id: As the receiver's.
        id_mapping: As the receiver's.
        radio_rate: The output's samples a second, if not ``rate``.
        lo_offset: How far above the channel the radio is tuned, in Hz.
        interval: Seconds between the regular slots. With 0 they follow each other directly.
        slots: End after sending so many. None never ends.
        flush_samples: Zeros to put out before ending, for a radio that sends only full buffers.
        timed: True puts out only the bursts, tagged for UHD. False fills in zeros between them.
        clock: If timed, a function that gives the radio's time. None uses the host's.
        lead: If timed, how many seconds before its time a burst is handed over, at least.
        timing_offset: If timed, how many samples, at ``rate``, early to send.

    Connect a UHD sink's ``async_msgs`` to the port of that name, and late bursts are logged,
    counted in ``late`` and reported on port ``status``.
    """

    def __init__(
        self,
        m: int = 8,
        user_ids: Iterable[int] = (),
        *,
        gains: ArrayLike | None = None,
        delays: ArrayLike | None = None,
        rate: float = DEFAULT_RATE_HZ,
        sync: str = "burst",
        cell_id: int = 0,
        id_mapping: str = "spread",
        radio_rate: float | None = None,
        lo_offset: float = 0,
        interval: float = 0,
        slots: int | None = None,
        flush_samples: int = 0,
        timed: bool = False,
        clock: Clock | None = None,
        lead: float = DEFAULT_LEAD_S,
        timing_offset: float = 0,
    ) -> None:
        self._flush_samples = check_int("flush_samples", flush_samples, 0)
        self._slots = None if slots is None else check_int("slots", slots, 0)
        super().__init__(
            "transmitter",
            None,
            Transmitter(
                m,
                rate=rate,
                sync=sync,
                cell_id=cell_id,
                id_mapping=id_mapping,
                radio_rate=radio_rate,
                lo_offset=lo_offset,
            ),
            interval=interval,
            timed=timed,
            clock=clock,
            lead=lead,
            timing_offset=timing_offset,
        )
        self._m = self._transmitter.waveform.m
        self._requested: set[int] = set()
        self.set_user_ids(user_ids, gains, delays)
        self._add_message_input("request", self._on_request)
        # A source that puts out nothing is otherwise left alone for 250 ms.
        self.set_blkd_input_timer_value(POLL_MS)

    def set_user_ids(
        self,
        user_ids: Iterable[int],
        gains: ArrayLike | None = None,
        delays: ArrayLike | None = None,
    ) -> None:
        ids = check_ids(user_ids, self._m)
        chips = self._transmitter.chips(ids, gains=gains, delays=delays)
        # One assignment, so that work never sees the IDs of one call and the samples of another.
        self._listed = _Listed(frozenset(ids), chips, self._transmitter.modulate(chips))

    def general_work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        output = output_items[0]
        produced = self._send(output)
        if produced or self._fills_silence():
            return produced
        zeros = min(len(output), self._zeros_left)
        output[:zeros] = 0
        self._zeros_left -= zeros
        self._written += zeros
        return zeros or WORK_DONE

    def _restart(self) -> None:
        super()._restart()
        self._zeros_left = 0 if self._timed else self._flush_samples

    def _fills_silence(self) -> bool:
        return self._slots is None or self._sent < self._slots

    def _next_burst(self, earliest: Fraction, latest: Fraction) -> Burst | None:
        if not self._fills_silence():
            return None
        listed, requested = self._listed, self._requested
        turn = self._schedule.take(
            earliest, latest, regular=bool(listed.ids), requested=bool(requested)
        )
        if turn is None:
            return None
        start, regular = turn
        self._requested = set()
        if not regular:
            return start, self._transmitter.send(sorted(requested))
        if others := sorted(requested - listed.ids):
            # In quadrature, where they disturb the listed users least.
            chips = listed.chips + 1j * self._transmitter.chips(others)
            return start, self._transmitter.modulate(chips)
        return start, listed.samples

    def _on_request(self, message: Any) -> None:
        self._requested.update(requested_ids(message, self._m))
