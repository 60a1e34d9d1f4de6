"""The access point of the two-step procedure, as a block."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Any

import pmt

from rmaccess import User
from rmaccess._internal import Option, build, takes
from rmaccess.air import AccessPoint, AccessSlot
from rmaccess.air.settings import AccessPointSettings

from ._runtime import messages
from ._runtime.messages import with_entry
from ._runtime.ports import OutputPort
from ._runtime.station import Station


@dataclass(frozen=True, kw_only=True)
class _BlockSettings(AccessPointSettings):
    keep_up: Annotated[
        bool | None,
        Option(
            "Spend less on each slot, rather than fall behind a live radio.",
            automatic_help="True if a USRP feeds the block",
        ),
    ] = None  # type: ignore[assignment]


def _state_machine(settings: _BlockSettings, *, on_a_radio: bool = False) -> AccessPoint:
    keep_up = on_a_radio if settings.keep_up is None else settings.keep_up
    # A timing_offset of None stays None.
    return build(AccessPoint, settings, timing_offset=settings.timing_offset, keep_up=keep_up)


class access_point(Station):
    """Goes between a UHD source and sink: sends beacons, and admits and answers devices.

    Port ``users`` has one PDU for each admitted user, and ``slots`` one dict an access slot.
    With ``payload_bytes``, each payload leaves once on port ``pdus``, however many tries it took.
    Trouble is reported on ``status``; connect the sink's ``async_msgs`` to have late beacons
    among it. There is an input for each of the ``antennas``; beacons leave on one output.
    """

    _machine: AccessPoint

    @takes(_BlockSettings)
    def __init__(self, settings: _BlockSettings) -> None:
        super().__init__("access_point", _state_machine(settings), settings)
        self._settings = settings
        self._users = OutputPort(self, "users")
        self._slots = OutputPort(self, "slots")
        self._pdus = OutputPort(self, "pdus")
        self._unpublished: list[AccessSlot] = []
        self._has_heard = False
        self._has_run = True  # so that even the first run has a machine that suits its source

    def set_known_ids(self, known_ids: Iterable[int] | None) -> None:
        """Only these are answered and admitted from now on. None is any ID."""
        self._settings = replace(self._settings, known_ids=known_ids)
        self._machine.set_known_ids(self._settings.known_ids)

    def _begin_anew(self) -> None:
        if self._has_heard and self._settings.payload_bytes:
            # A new machine would not know which payloads have been put out already.
            self._unpublished += self._machine.flush()
            return
        feed = self._feed(0)
        on_a_radio = feed is not None and "usrp_source" in feed.blocks[-1]
        self._machine = _state_machine(self._settings, on_a_radio=on_a_radio)

    def _publish(self, reports: list[AccessSlot]) -> None:
        self._has_heard = True
        reports, self._unpublished = self._unpublished + reports, []
        for report in reports:
            self._publish_slot(report)
        self._status.report_hurried(sum(report.result.hurried for report in reports))
        self._users.wait_for_readers()
        self._slots.wait_for_readers()
        self._pdus.wait_for_readers()

    def _publish_slot(self, report: AccessSlot) -> None:
        slot, result, admitted = report
        if not (admitted or report.delivered or self._slots.connected):
            return
        facts = messages.slot_facts(
            slot.index, sample=slot.sample, rx_time=slot.rx_time, gap=slot.gap
        )
        for user in admitted if self._users.connected else ():
            self._users.publish(_user_pdu(facts, user))
        for user in report.delivered:
            data = messages.byte_vector(user.payload or b"")
            self._pdus.publish(pmt.cons(pmt.car(_user_pdu(facts, user)), data))
        if self._slots.connected:
            for key, value in (
                (messages.ACCESS_CHANCE, pmt.from_double(self._machine.access_chance)),
                (messages.HURRIED, pmt.from_bool(result.hurried)),
                (messages.INVALID, pmt.from_bool(result.invalid)),
                (messages.OVERLOADED, pmt.from_bool(result.overloaded)),
                (messages.NOISE_POWER, pmt.from_double(result.noise_power)),
                (messages.USER_IDS, messages.id_vector(user.id for user in result.users)),
            ):
                facts = with_entry(facts, key, value)
            self._slots.publish(facts)


def _user_pdu(facts: Any, user: User) -> Any:
    metadata = messages.user_facts(facts, user.margin_db, user.power_db, user.cfo_hz)
    taps, delays = user.taps.ravel().tolist(), user.delays.tolist()
    return messages.user_pdu(metadata, user.id, taps, delays, user.snr_db)
