"""An access point and its devices on simulated radios, stepped together without a flowgraph."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rmaccess import air
from rmaccess._time import to_seconds
from rmaccess.air._cell.beacon import BeaconSync, answered, beacon_samples
from rmaccess.air._cell.frame import ANSWERS_PER_BEACON, downlink_m
from rmaccess.air.settings import DeviceSettings
from rmaccess.sim.radios import Radios
from support.air import RATE, random_ids

FILTER_DELAY = 100
FRAME = 20_000
STEP = FRAME // 2
SUBCARRIER_HZ = RATE / 512
BEACONS_PER_TRY = 12


@dataclass(frozen=True)
class Try:
    """A device's burst as it truly reached the access point."""

    device: int
    slot: int  # periods on the access point's clock
    first_delay: float  # chips after that period began
    last_delay: float
    frequency_error: float  # subcarriers


class Cell:
    """Radio 0 is the access point's. Device i has radio i, and ``devices[i]`` is its machine."""

    def __init__(self, count, seed, *, m=8, radios=None, access_point=None, **device_options):
        shared = {"timing_offset": FILTER_DELAY}
        self.radios = Radios(count + 1, seed=seed, **(radios or {}))
        self.access_point = air.AccessPoint(m, **(shared | (access_point or {})))
        self.devices = {
            i: air.Device(m, seed=1000 * seed + i, **(shared | device_options))
            for i in range(1, count + 1)
        }
        self.rng = np.random.default_rng(seed)
        self.admitted, self.heard, self.outcomes, self.tries = [], [], [], []
        self.delivered = []
        self.asked = set()
        self.late = 0
        #: Set them to break things. ``loses(radio, burst)`` keeps a burst off the air, and the
        #: radios in ``deaf`` overflow.
        self.loses = lambda radio, burst: False
        self.deaf = set()

    @property
    def false_ids(self):
        return len(set(self.heard) - self.asked)

    def wake(self, user_ids=None):
        """Each device asks for one ID."""
        user_ids = user_ids or random_ids(self.rng, len(self.devices))
        for device, user_id in zip(self.devices.values(), user_ids, strict=True):
            device.request([user_id])
        self.asked.update(user_ids)
        return user_ids

    def run(self, frames):
        for _ in range(round(frames * FRAME / STEP)):
            for heard in self._step(0, self.access_point):
                self.admitted += heard.admitted
                self.delivered += heard.delivered
                self.heard += [user.id for user in heard.result.users]
            for index, device in self.devices.items():
                self.outcomes += self._step(index, device)

    def run_until(self, condition, most_frames=1000):
        """How many frames it took."""
        for frames in range(most_frames):
            if condition():
                return frames
            self.run(1)
        raise AssertionError(f"still not so after {most_frames} frames")

    def lock(self):
        return self.run_until(lambda: all(device.locked for device in self.devices.values()))

    def settle(self):
        return self.run_until(lambda: not any(device.pending for device in self.devices.values()))

    def _step(self, index, station):
        time = self.radios.time_of(index)
        samples = self.radios.receive(index, STEP)
        if index in self.deaf:
            return []
        reports = station.push(samples, time=time)
        for burst in station.take_bursts():
            if index:
                self.tries.append(self._truth(index, burst))
            if not self.loses(index, burst):
                self.late += not self.radios.send(index, to_seconds(burst.time), burst.samples)
        return reports

    def _truth(self, index, burst):
        """From the radios' true clocks and the burst's own samples; right at m = 8."""
        sender, receiver = self.radios.radios[index], self.radios.radios[0]
        elapsed = (to_seconds(burst.time) - sender.start) * Fraction(receiver.rate / sender.rate)
        slot, samples_late = divmod((receiver.start + elapsed) * Fraction(RATE) + 400, 800)
        # The device's filter delay is the access point's timing_offset, so the two cancel. The
        # burst may lie up to half a chip later within its samples.
        delays = (float(samples_late) - 400 + sender.link.delays) / 2
        body = burst.samples.astype(np.complex128)
        turn = np.angle(np.vdot(body[32:96], body[544:608])) / (2 * np.pi) if len(body) > 608 else 0
        offset = (sender.carrier_error_hz - receiver.carrier_error_hz) / SUBCARRIER_HZ
        # The prefix shows a frequency only up to whole subcarriers; the detector would miss more.
        error = (turn + offset + 0.5) % 1 - 0.5
        return Try(index, int(slot), delays[0], delays[-1] + 0.5, error)


def same_slot(count, rounds, seed, **options):
    """A cell after ``rounds`` times that all its devices woke and sent in one access slot."""
    cell = Cell(count, seed, access_slot=3, max_tries=1, **options)
    cell.lock()
    for _ in range(rounds):
        cell.wake()
        cell.settle()
    return cell


def near_and_far(count, rounds, seed, target_snr_db):
    """As ``same_slot``, with poor transmitters that arrive from 70 dB down to 20."""
    radios = {"snr_db": 70, "path_loss_db": 50, "saturation_db": 6, "phase_noise_deg": 1}
    return same_slot(
        count, rounds, seed, radios=radios, access_point={"target_snr_db": target_snr_db}
    )


def idle_beacons(frames):
    beacon = beacon_samples(air.Waveform(8, downlink=True), [])
    return np.tile(np.pad(beacon, (1000, FRAME - 1000 - len(beacon))), frames)


def crowd(count, seed, **options):
    """A cell after all its devices woke together, with no lock, and each came to an outcome."""
    cell = Cell(count, seed, **options)
    cell.wake()
    while cell.devices:
        cell.run(1)
        cell.devices = {i: device for i, device in cell.devices.items() if device.pending}
    return cell


def answer_errors(tries, seed, *, m=8, snr_db=20, neighbours=False):
    """Full beacons over the air. Returns the share of answers that their users recognise, and of
    tries in which a user that was not detected takes one for its own.

    A try listens to 12 beacons, the most that it can with the defaults. With ``neighbours``,
    each answers IDs that are one bit from the listeners'.
    """
    rng, radios = np.random.default_rng(seed), Radios(2, snr_db=snr_db, seed=seed)
    waveform = air.Waveform(downlink_m(m), downlink=True)
    sync = BeaconSync(DeviceSettings(m, rate=RATE))
    frame = 25 * waveform.period

    def over_the_air(user_ids):
        time = radios.time_of(0) + Fraction(1, 20)
        assert radios.send(0, time, beacon_samples(waveform, user_ids))
        radios.receive(0, 50_000 + frame)
        radios.receive(1, 49_000)
        samples = radios.receive(1, 1000 + frame)
        return sync._receive(samples, time=None, gap=False) + sync._receive_last()

    listeners_per_round = ANSWERS_PER_BEACON if neighbours else 1000
    rounds, recognised, mistaken = -(-tries // listeners_per_round), 0, 0
    for _ in range(rounds):
        listeners, fooled = random_ids(rng, listeners_per_round, m), set()
        for _ in range(BEACONS_PER_TRY):
            user_ids = random_ids(rng, ANSWERS_PER_BEACON, m)
            if neighbours:
                user_ids = [i ^ 1 << int(rng.integers(m * (m - 1) // 2)) for i in listeners]
            for beacon in over_the_air(user_ids)[:1]:
                recognised += len(answered(beacon.symbols[0], user_ids))
                fooled |= set(answered(beacon.symbols[0], listeners)) - set(user_ids)
        mistaken += len(fooled)
    answers = rounds * BEACONS_PER_TRY * ANSWERS_PER_BEACON
    return recognised / answers, mistaken / (rounds * listeners_per_round)


def lose_beacons(cell):
    cell.loses = lambda radio, burst: radio == 0
    cell.run(20)


def lose_a_third_of_the_beacons(cell):
    cell.loses = lambda radio, burst: radio == 0 and cell.rng.random() < 1 / 3
    cell.settle()


def lose_the_answers(cell):
    cell.loses = lambda radio, burst: radio == 0 and len(burst.samples) > 1600
    cell.run(8)


def overflow_the_access_point(cell):
    cell.run(2)
    cell.deaf = {0}
    cell.run(5.5)


def overflow_the_devices(cell):
    cell.run(6)
    cell.deaf = set(cell.devices)
    cell.run(5.5)


def restart_the_access_point(cell):
    """With a new clock and carrier and no memory, after it has heard the first tries."""
    cell.run(5)
    radio = cell.radios.radios[0]
    radio.start = -radio.samples / Fraction(RATE) + Fraction(cell.rng.random())
    radio.carrier_error_hz += 600
    cell.access_point = air.AccessPoint(timing_offset=FILTER_DELAY)
    cell.admitted.clear()
    for each in cell.radios.radios:
        each.arriving.clear()


MISHAPS = (
    lose_beacons,
    lose_a_third_of_the_beacons,
    lose_the_answers,
    overflow_the_access_point,
    overflow_the_devices,
    restart_the_access_point,
)


def after(mishap, count, seed):
    """A cell whose devices woke as this began, once each has its outcome."""
    cell = Cell(count, seed)
    cell.lock()
    cell.wake()
    mishap(cell)
    cell.loses, cell.deaf = lambda radio, burst: False, set()
    cell.settle()
    return cell
