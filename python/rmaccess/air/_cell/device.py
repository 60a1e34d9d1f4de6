"""The device: it locks to the beacon, sends its sequence, and listens for the answer."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ..._internal import build, check_ids, takes
from .._frontend.resampling import oscillator
from .._sync.slot import Reception
from .._transmitter import Transmitter
from ..settings import DeviceSettings
from .beacon import BeaconSync, answered
from .contention import Contention, Outcome
from .frame import ACCESS_PERIODS
from .station import Station
from .tracker import Tracker

#: A device aims this share of N chips into the delay window, so that an error either way fits.
AIM_SHARE = 1 / 64
# A try that is this share of N samples late still lies well inside the delay window.
_HARMLESS_SHARE = 1 / 32


class Device(Station[Outcome]):
    """Asks the cell's access point for access. It sends only in reply to a beacon.

    ``push`` returns the requests that its samples end, and ``take_bursts`` the tries.
    """

    _bursts_to_hear_itself = 2
    _sends_its_own_sequence = True

    @takes(DeviceSettings)
    def __init__(self, settings: DeviceSettings) -> None:
        self._m, self._id_mapping = settings.m, settings.id_mapping
        synchroniser = BeaconSync(settings)
        super().__init__(synchroniser, settings)
        self._transmitter = build(Transmitter, settings, sync="grid")
        symbol = synchroniser.waveform._slot_symbol
        self._tracker = Tracker(
            self._frame_s,
            tolerance_s=float(symbol.prefix / self._rate),
            tolerance_hz=float(self._rate / symbol.fft_size / 4),
        )
        user_ids = [] if settings.user_id is None else [settings.user_id]
        # With the ID in it, devices that were given one seed still draw different slots.
        entropy = None if settings.seed is None else [settings.seed, *user_ids]
        self._rng = np.random.default_rng(entropy)
        self._contention = Contention(self._rng, settings, self._ahead)
        self._applied = 0.0  # the correction of the tries so far
        self.request(user_ids)

    @property
    def locked(self) -> bool:
        return self._tracker.locked

    @property
    def cfo_hz(self) -> float | None:
        """How far the access point's carrier lies above ours, while locked."""
        return self._tracker.cfo_hz if self.locked else None

    @property
    def pending(self) -> list[int]:
        """The users that have no outcome yet."""
        return self._contention.pending

    def request(self, user_ids: Iterable[int]) -> None:
        """Each of these asks for access, on its own. One that is still asking just carries on."""
        self._contention.request(check_ids(user_ids, self._m, self._id_mapping))

    def flush(self) -> list[Outcome]:
        self._synchroniser.flush()
        self._tracker.drop()
        self._bursts = []
        return []

    def _step(self, received: list[Reception]) -> list[Outcome]:
        if abs(self._correction - self._applied) > _HARMLESS_SHARE * (1 << self._m):
            self._contention.start_again()
        self._applied = self._correction
        outcomes = [outcome for beacon in received for outcome in self._follow(beacon)]
        self._tracker.expire(self._now)
        return outcomes

    def _follow(self, beacon: Reception) -> list[Outcome]:
        frame = None if beacon.gap else self._tracker.add(beacon.time, beacon.cfo_hz or 0)
        if frame is None or not self.locked:
            return []
        contention = self._contention
        heard = answered(beacon.symbols[0], contention.listening(frame))
        outcomes = contention.settle(frame, heard)
        # A beacon from before an overflow or a step of the clock is no guide to the present.
        if 0 <= self._now - beacon.time < 2 * self._frame_s:
            start = self._tracker.time_of(frame + self._ahead)
            for slot, user_ids in contention.choose(frame).items():
                self._try(user_ids, start + ACCESS_PERIODS[slot] * self._period_s)
        return outcomes

    def _try(self, user_ids: list[int], time: Fraction) -> None:
        # A radio starts on a whole sample. The rest of the time goes into the chips, as a delay.
        position = time * self._rate + Fraction(2 * AIM_SHARE * (1 << self._m) - self._correction)
        start = math.floor(position)
        samples = self._transmitter.send(
            user_ids,
            gains=np.exp(2j * np.pi * self._rng.random(len(user_ids))),
            delays=[float(position - start) / 2] * len(user_ids),
        )
        samples *= oscillator(self._tracker.cfo_hz / float(self._rate), 0, len(samples))
        self._send(start / self._rate, samples, self._transmitter.waveform)
