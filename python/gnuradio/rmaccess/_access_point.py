"""The access point of the two-step procedure, as a block."""

import pmt

from rmaccess import Algorithm
from rmaccess.air import AccessPoint, AccessSlot
from rmaccess.air._cell.access_point import DEFAULT_FALSE_ALARM
from rmaccess.air._cell.contention import DEFAULT_MEMORY_FRAMES
from rmaccess.air._cell.station import DEFAULT_LEAD_S
from rmaccess.air._receiver import DEFAULT_ALGORITHM
from rmaccess.air.settings import DEFAULT_RATE_HZ

from ._runtime import messages
from ._runtime.messages import with_entry
from ._runtime.ports import OutputPort
from ._runtime.station import Station

_TIMING_TOLERANCE_SAMPLES = 2


class access_point(Station):
    """Goes between a UHD source and sink: sends beacons, and admits and answers devices.

    Port ``users`` has one PDU for each admitted user, and ``slots`` one dict an access slot.
    Trouble is reported on ``status``; connect the sink's ``async_msgs`` to have late beacons
    among it. The arguments are those of ``rmaccess.air.AccessPoint``.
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
        self._access_point = AccessPoint(
            m,
            algorithm,
            rate=rate,
            cell_id=cell_id,
            timing_offset=timing_offset,
            lead=lead,
            max_delay=max_delay,
            memory_frames=memory_frames,
            false_alarm=false_alarm,
            id_mapping=id_mapping,
            threads=threads,
        )
        super().__init__("access_point", self._access_point, rate, lead)
        self._unchecked_offset: float | None = float(timing_offset)
        self._users = OutputPort(self, "users")
        self._slots = OutputPort(self, "slots")

    def _publish(self, reports: list[AccessSlot]) -> None:
        for report in reports:
            self._publish_slot(report)
        self._users.wait_for_readers()
        self._slots.wait_for_readers()
        self._check_timing_offset()

    def _publish_slot(self, report: AccessSlot) -> None:
        slot, result, admitted = report
        if not (admitted or self._slots.connected):
            return
        facts = messages.slot_facts(
            slot.index, sample=slot.sample, rx_time=slot.rx_time, gap=slot.gap
        )
        for user in admitted if self._users.connected else ():
            metadata = with_entry(facts, messages.MARGIN_DB, pmt.from_double(user.margin_db))
            taps, delays = user.taps.tolist(), user.delays.tolist()
            self._users.publish(messages.user_pdu(metadata, user.id, taps, delays, user.snr_db))
        if self._slots.connected:
            for key, value in (
                (messages.INVALID, pmt.from_bool(result.invalid)),
                (messages.OVERLOADED, pmt.from_bool(result.overloaded)),
                (messages.NOISE_POWER, pmt.from_double(result.noise_power)),
                (messages.USER_IDS, messages.id_vector(user.id for user in result.users)),
            ):
                facts = with_entry(facts, key, value)
            self._slots.publish(facts)

    def _check_timing_offset(self) -> None:
        given, measured = self._unchecked_offset, self._access_point.measured_timing_offset
        if given is None or measured is None:
            return
        self._unchecked_offset = None
        if abs(measured - given) > _TIMING_TOLERANCE_SAMPLES:
            text = (
                f"this radio hears its own beacon {measured:.1f} samples late, but timing_offset "
                f"is {given:g}: set it to {measured:.0f}, here and on devices with the same radio"
            )
            self._status.report("timing_offset", text, measured=measured)
