"""The access point: beacons out, users in, answers out."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike, NDArray

from ... import Detector, SlotResult, User
from ..._internal import Pacer, Timestamp, build, takes
from .._receiver import detect, paced
from .._sync.slot import Reception, Slot
from .._waveform.symbol import power_of
from .._waveform.waveform import Waveform
from ..settings import AccessPointSettings
from .barring import Barring, HeardSlot
from .beacon import beacon_samples
from .contention import Admissions
from .control import HOLD_BEACONS, Control, ControlModem
from .delivery import Deliveries
from .frame import FrameSync, downlink_m
from .station import Station


class AccessSlot(NamedTuple):
    slot: Slot
    result: SlotResult  # all of its users are answered
    admitted: list[User]  # those of them that are new

    @property
    def delivered(self) -> list[User]:
        """The users with a new payload. In a try that repeats one, ``payload`` is None."""
        return [user for user in self.result.users if user.payload is not None]


class AccessPoint(Station[AccessSlot]):
    """Sends a beacon every frame, and in it answers the users found in the access slots.

    ``push`` returns the access slots that its samples complete, and ``take_bursts`` the beacons.
    """

    _bursts_to_hear_itself = 25
    _sends_its_own_sequence = False

    @takes(AccessPointSettings)
    def __init__(self, settings: AccessPointSettings) -> None:
        self._access_slots = FrameSync(settings)
        super().__init__(self._access_slots, settings)
        self._detector = build(Detector, settings, **settings.packet_format)
        self._pacer = Pacer(settings.chips) if settings.keep_up else None
        self._admissions = Admissions(settings.memory_frames)
        self._downlink = Waveform(downlink_m(settings.m), cell_id=settings.cell_id, downlink=True)
        self._next_frame = 0
        self._slots_per_frame = settings.access_slots
        self._deliveries = Deliveries()
        self._barring = Barring(settings, self._ahead)
        self._control_modem = ControlModem(self._downlink.m)
        self._control = Control(1, settings.target_snr_db, settings.payload_bytes)
        self._plain_beacons = HOLD_BEACONS  # since the last that had something to say

    @property
    def access_chance(self) -> float:
        """With which a waiting device may try, as the latest beacon announces it."""
        return self._control.chance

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
        detected = detect(self._detector, received, pacer)
        for reception, (slot, result) in zip(received, detected, strict=True):
            self._weigh(reception, result)
            result = replace(result, users=list(map(self._deliveries.hear, result.users)))
            frame = slot.index // self._slots_per_frame
            new = [user for user in result.users if self._admissions.hear(user.id, frame)]
            heard.append(AccessSlot(slot, result, new))
        return heard

    def _weigh(self, reception: Reception, result: SlotResult) -> None:
        if reception.gap or result.invalid:
            return
        has_payloads = bool(self._control.payload_bytes)
        served = sum(user.payload is not None or not has_payloads for user in result.users)
        power = float(power_of(reception.symbols[:, 0].astype(complex)).mean())
        self._barring.hear(reception.time // self._frame_s, HeardSlot(result, power, served))

    def _control_chips(self, frame: int) -> NDArray | None:
        """None while there is nothing to say, which leaves the slot to answers."""
        self._control = replace(self._control, chance=self._barring.chance(frame))
        self._plain_beacons = self._plain_beacons + 1 if self._control == Control() else 0
        if self._plain_beacons > HOLD_BEACONS:
            return None
        return self._control_modem.encode(self._control)

    def _send_beacons(self) -> None:
        last = math.floor(self._now / self._frame_s) + self._ahead
        if not last - 1 <= self._next_frame <= last + 1:
            self._next_frame = last  # a start, a gap or a clock that was set
        for frame in range(self._next_frame, last + 1):
            user_ids, receipts = self._admissions.take_answers(), self._deliveries.receipts
            samples = beacon_samples(self._downlink, user_ids, receipts, self._control_chips(frame))
            self._send(frame * self._frame_s, samples, self._downlink)
        self._next_frame = last + 1
