"""The device: it locks to the beacon, sends its sequence, and listens for the answer."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..._internal import build, check_ids, check_payload, takes
from .._frontend.resampling import oscillator
from .._sync.slot import Reception
from .._transmitter import Transmitter
from ..settings import DeviceSettings
from .beacon import BeaconSync, answered, equalise
from .contention import Contention, Outcome
from .control import HOLD_BEACONS, Control, ControlModem
from .delivery import SendQueues, receipt_for
from .frame import SYNC_PERIODS, access_periods
from .power_control import PowerControl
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
        self._transmitter = build(Transmitter, settings, sync="grid", **settings.packet_format)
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
        self._settings = settings
        self._access_periods = access_periods(settings)
        self._queues = SendQueues(settings.queue_size)
        self._power = PowerControl()
        self._control_modem = ControlModem(synchroniser.waveform.m)
        self._control = Control()
        self._plain_beacons = 0  # since the last with a control message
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
        """The users with a request or a payload that has no outcome yet."""
        return list(dict.fromkeys(self._contention.pending + self._queues.users))

    @property
    def cell_payload_bytes(self) -> int | None:
        """The access point's, once known. The device is silent unless its own is the same."""
        is_known = self._control != Control() or self._plain_beacons > HOLD_BEACONS
        return self._control.payload_bytes if is_known else None

    def request(self, user_ids: Iterable[int]) -> None:
        """Each of these asks for access, on its own. One that is still asking just carries on."""
        self._contention.request(check_ids(user_ids, self._m, self._id_mapping))

    def send(self, payload: bytes, user_id: int | None = None) -> None:
        """Queues a payload, of this user or the device's own. A full queue is a QueueFullError."""
        data = check_payload(payload, self._settings.payload_bytes)
        user_id = self._settings.user_id if user_id is None else user_id
        if user_id is None:
            raise ValueError("a payload needs a user_id, since the device has none of its own")
        self._queues.put(replace(self._settings, user_id=user_id).resolved("user_id"), data)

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
        if frame is None:
            return []
        self._read_control(beacon)
        if not self.locked or self._control.payload_bytes != self._settings.payload_bytes:
            return []
        contention, queues, chance = self._contention, self._queues, self._control.chance
        receipts = {user_id: receipt_for(packet) for user_id, packet in queues.packets.items()}
        heard = answered(beacon.symbols[0], contention.listening(frame), receipts)
        outcomes = [
            replace(outcome, payload=queues.end(outcome.user_id))
            for outcome in contention.settle(frame, heard, chance)
        ]
        # Numbers start from the clock, so that a restart does not repeat them, whatever the seed.
        contention.request(queues.begin(set(contention.pending), round(beacon.time * self._rate)))
        # A beacon from before an overflow or a step of the clock is no guide to the present.
        if 0 <= self._now - beacon.time < 2 * self._frame_s:
            start = self._tracker.time_of(frame + self._ahead)
            for slot, user_ids in contention.choose(frame, chance).items():
                self._try(user_ids, start + self._access_periods[slot] * self._period_s)
        return outcomes

    def _read_control(self, beacon: Reception) -> None:
        control = self._control_modem.decode(equalise(beacon.symbols[0, : SYNC_PERIODS + 1])[0])
        self._plain_beacons = 0 if control else self._plain_beacons + 1
        if control or self._plain_beacons > HOLD_BEACONS:
            self._control = control or Control()
        self._power.hear(beacon)

    def _try(self, user_ids: list[int], time: Fraction) -> None:
        # A radio starts on a whole sample. The rest of the time goes into the chips, as a delay.
        position = time * self._rate + Fraction(2 * AIM_SHARE * (1 << self._m) - self._correction)
        start = math.floor(position)
        target, packets = self._control.target_snr_db, self._queues.packets
        levels = [self._power.amplitude(target, self._contention.tries_of(i)) for i in user_ids]
        samples = self._transmitter.send(
            user_ids,
            gains=levels * np.exp(2j * np.pi * self._rng.random(len(user_ids))),
            delays=[float(position - start) / 2] * len(user_ids),
            payloads=[packets.get(i, b"") for i in user_ids] if packets else None,
        )
        samples *= oscillator(self._tracker.cfo_hz / float(self._rate), 0, len(samples))
        self._send(start / self._rate, samples, self._transmitter.waveform)
