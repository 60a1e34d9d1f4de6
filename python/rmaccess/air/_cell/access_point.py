"""The access point: beacons out, users in, answers out."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from numpy.typing import ArrayLike

from ... import Detector, SlotResult, User
from ..._internal import Pacer, Timestamp, build, takes
from .._receiver import detect, paced
from .._sync.slot import Reception, Slot
from .._waveform.waveform import Waveform
from ..settings import ACCESS_SLOTS, AccessPointSettings
from .beacon import beacon_samples
from .contention import Admissions
from .frame import ACCESS_PERIODS, FrameSync, downlink_m
from .station import Station


class AccessSlot(NamedTuple):
    slot: Slot
    result: SlotResult  # all of its users are answered
    admitted: list[User]  # those of them that are new


class AccessPoint(Station[AccessSlot]):
    """Sends a beacon every frame, and in it answers the users found in the access slots.

    ``push`` returns the access slots that its samples complete, and ``take_bursts`` the beacons.
    """

    _bursts_to_hear_itself = 25
    _sends_its_own_sequence = False

    @takes(AccessPointSettings)
    def __init__(self, settings: AccessPointSettings) -> None:
        self._access_slots = FrameSync(settings, ACCESS_PERIODS)
        super().__init__(self._access_slots, settings)
        self._detector = build(Detector, settings)
        self._pacer = Pacer(settings.chips) if settings.keep_up else None
        self._admissions = Admissions(settings.memory_frames)
        self._downlink = Waveform(downlink_m(settings.m), cell_id=settings.cell_id, downlink=True)
        self._next_frame = 0

    def push(
        self, samples: ArrayLike, *, time: Timestamp | float | None = None, gap: bool = False
    ) -> list[AccessSlot]:
        with paced(self._pacer, self._synchroniser, samples):
            return super().push(samples, time=time, gap=gap)

    def set_known_ids(self, known_ids: Iterable[int] | None) -> None:
        """For the slots that are completed from now on. None is any ID."""
        self._detector.set_known_ids(known_ids)

    def flush(self) -> list[AccessSlot]:
        self._next_frame = 0
        self._bursts = []
        return self._listen(self._synchroniser._receive_last())

    def _step(self, received: list[Reception]) -> list[AccessSlot]:
        slots = self._listen(received, self._pacer)
        if self._correction:
            self._access_slots.set_timing_offset(self._correction)
        # Until it has had a sample, the stream's time is not known.
        if self._synchroniser._stretch.ticks:
            self._send_beacons()
        return slots

    def _listen(self, received: list[Reception], pacer: Pacer | None = None) -> list[AccessSlot]:
        heard = []
        for slot, result in detect(self._detector, received, pacer):
            frame = slot.index // ACCESS_SLOTS
            new = [user for user in result.users if self._admissions.hear(user.id, frame)]
            heard.append(AccessSlot(slot, result, new))
        return heard

    def _send_beacons(self) -> None:
        last = math.floor(self._now / self._frame_s) + self._ahead
        if not last - 1 <= self._next_frame <= last + 1:
            self._next_frame = last  # a start, a gap or a clock that was set
        for frame in range(self._next_frame, last + 1):
            samples = beacon_samples(self._downlink, self._admissions.take_answers())
            self._send(frame * self._frame_s, samples, self._downlink)
        self._next_frame = last + 1
