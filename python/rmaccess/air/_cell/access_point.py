"""The access point: beacons out, users in, answers out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._algorithms import Algorithm
from ..._internal import Timestamp
from ..._results import SlotResult, User
from .._receiver import DEFAULT_ALGORITHM
from .._sync.synchroniser import Slot
from .._waveform.waveform import Waveform
from ..settings import DEFAULT_RATE_HZ
from .beacon import beacon_samples
from .contention import DEFAULT_MEMORY_FRAMES, Admissions
from .crowd_detector import CrowdDetector
from .frame import ACCESS_PERIODS, ACCESS_SLOTS, FrameSync, downlink_m
from .meters import DelayMeter, NoiseMeter
from .station import DEFAULT_LEAD_S, Station

#: There are hundreds of access slots a second, and each false alarm admits a user.
DEFAULT_FALSE_ALARM = 1e-6
_FRAMES_TO_HEAR_ITSELF = 50


class AccessSlot(NamedTuple):
    slot: Slot
    result: SlotResult  # all of its users are answered
    admitted: list[User]  # those of them that are new


class AccessPoint(Station[AccessSlot]):
    """Sends a beacon every frame, and in it answers the users found in the access slots.

    ``push`` returns the access slots that its samples complete, and ``take_bursts`` the beacons.

    Args:
        m: From 4 to 11.
        algorithm: An Ensemble, as the devices' delays differ.
        rate: The radio's samples a second.
        cell_id: As the devices'.
        timing_offset: How many samples late this radio would receive its own transmission.
        lead: The seconds that radio and host may take from the antenna to us and back.
        max_delay: The latest path, in chips, up to N/8. None is N/16.
        memory_frames: A user is admitted anew once it has not been heard for longer than this.

    The other arguments are those of Detector. It measures the noise itself.
    """

    def __init__(
        self,
        m: int = 8,
        algorithm: Algorithm = DEFAULT_ALGORITHM,
        *,
        rate: float = DEFAULT_RATE_HZ,
        cell_id: int = 0,
        timing_offset: float = 0,
        lead: float = DEFAULT_LEAD_S,
        max_delay: float | None = None,
        memory_frames: int = DEFAULT_MEMORY_FRAMES,
        false_alarm: float | None = DEFAULT_FALSE_ALARM,
        id_mapping: str = "spread",
        threads: int = 1,
    ) -> None:
        options = {"rate": rate, "cell_id": cell_id, "timing_offset": timing_offset}
        synchroniser = FrameSync(m, ACCESS_PERIODS, max_delay=max_delay, **options)
        super().__init__(synchroniser, m, rate, lead)
        self._detector = CrowdDetector(
            m,
            algorithm,
            false_alarm=false_alarm,
            max_delay=synchroniser.max_delay,
            id_mapping=id_mapping,
            threads=threads,
        )
        self._admissions = Admissions(memory_frames)
        self._downlink = Waveform(downlink_m(m), cell_id=cell_id, downlink=True)
        self._next_frame = self._beacons = 0
        self._noise_meter = NoiseMeter(m, **options)
        self._delay_meter = DelayMeter(m, rate=rate, cell_id=cell_id)

    @property
    def measured_timing_offset(self) -> float | None:
        """How many samples late the radio received our first beacons, if it did receive them."""
        return self._delay_meter.delay

    def push(
        self, samples: ArrayLike, *, time: Timestamp | float | None = None, gap: bool = False
    ) -> list[AccessSlot]:
        self._noise_meter.push(samples, time=time, gap=gap)
        if self._delay_meter.delay is None and self._beacons < self._ahead + _FRAMES_TO_HEAR_ITSELF:
            self._delay_meter.push(samples, time=time, gap=gap)
        return super().push(samples, time=time, gap=gap)

    def flush(self) -> list[AccessSlot]:
        self._noise_meter.synchroniser.flush()
        self._delay_meter.synchroniser.flush()
        self._next_frame = 0
        self._bursts = []
        return self._listen(self._synchroniser.flush())

    def set_actual_rate(self, radio_rate: float) -> None:
        super().set_actual_rate(radio_rate)
        self._noise_meter.synchroniser.set_actual_rate(radio_rate)
        self._delay_meter.synchroniser.set_actual_rate(radio_rate)

    def _step(self, received: list[Slot]) -> list[AccessSlot]:
        slots = self._listen(received)
        # Until it has had a sample, the stream's time is not known.
        if self._synchroniser._stretch.ticks:
            self._send_beacons()
        return slots

    def _listen(self, slots: list[Slot]) -> list[AccessSlot]:
        if not slots:
            return []
        chips, frame = np.stack([slot.chips for slot in slots]), slots[-1].index // ACCESS_SLOTS
        results = self._detector.detect(chips, frame, self._noise_meter.noise_power)
        heard = []
        for slot, result in zip(slots, results, strict=True):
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
            self._beacons += 1
        self._next_frame = last + 1
