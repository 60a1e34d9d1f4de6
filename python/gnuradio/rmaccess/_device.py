"""The device of the two-step procedure, as a block."""

from typing import Any

import pmt

from rmaccess._internal import build, takes
from rmaccess.air import Device, Outcome, QueueFullError
from rmaccess.air.settings import DeviceSettings

from ._runtime.messages import (
    PAYLOAD,
    USER_ID,
    byte_vector,
    read_byte_pdu,
    requested_ids,
    with_entry,
)
from ._runtime.ports import OutputPort
from ._runtime.station import Station


class device(Station):
    """Goes between a UHD source and sink: locks to an access point, and asks it for access.

    It asks for ``user_id`` once, and for any ID that arrives on port ``request``. Each request
    ends in one dict on port ``outcomes``: ``user_id``, ``admitted``, ``tries`` and ``frames``.
    With ``payload_bytes``, PDUs of bytes on port ``pdus`` are sent one after another, each until
    it has arrived, and their outcomes hold their ``payload``.
    Port ``status`` tells of the lock and of trouble; connect the sink's ``async_msgs`` to have
    late bursts among it.
    """

    @takes(DeviceSettings)
    def __init__(self, settings: DeviceSettings) -> None:
        self._device = build(Device, settings, timing_offset=settings.timing_offset)
        super().__init__("device", self._device, settings)
        self._m, self._id_mapping = settings.m, settings.id_mapping
        self._locked = self._was_answered = False
        self._payload_bytes = self._cell_payload_bytes = settings.payload_bytes
        self._outcomes = OutputPort(self, "outcomes")
        self._add_message_input("request", self._on_request)
        self._add_message_input("pdus", self._on_pdu)

    @property
    def locked(self) -> bool:
        """Whether it follows a beacon."""
        return self._locked

    def _publish(self, reports: list[Outcome]) -> None:
        self._report_lock()
        self._report_mismatch()
        self._report_unanswered(reports)
        for outcome in reports:
            message = pmt.to_pmt(
                {"admitted": outcome.admitted, "tries": outcome.tries, "frames": outcome.frames}
            )
            if outcome.payload is not None:
                message = with_entry(message, PAYLOAD, byte_vector(outcome.payload))
            self._outcomes.publish(with_entry(message, USER_ID, pmt.from_uint64(outcome.user_id)))
        self._outcomes.wait_for_readers()

    def _report_lock(self) -> None:
        if self._locked == self._device.locked:
            return
        self._locked = not self._locked
        if (cfo_hz := self._device.cfo_hz) is not None:
            self._status.publish("locked", cfo_hz=cfo_hz)
        else:
            self._status.report("beacon_lost", "the beacon is lost: silent until it is back")

    def _report_mismatch(self) -> None:
        size = self._device.cell_payload_bytes
        if size is None or size == self._cell_payload_bytes:
            return
        self._cell_payload_bytes = size
        if size != self._payload_bytes:
            text = (
                f"the access point's payload_bytes is {size}, but this device's is "
                f"{self._payload_bytes}: silent until they are the same"
            )
            self._status.report("payload_mismatch", text, payload_bytes=size)

    def _on_pdu(self, message: Any) -> None:
        user_id, payload = read_byte_pdu(message)
        try:
            self._device.send(payload, user_id)
        except QueueFullError as refusal:
            self._status.report("queue_full", str(refusal), user_id=refusal.user_id)

    def _report_unanswered(self, outcomes: list[Outcome]) -> None:
        """A device that hears the beacon and never an answer most likely misses the slots."""
        self._was_answered |= any(outcome.admitted for outcome in outcomes)
        if outcomes and not self._was_answered:
            text = (
                "the beacon is heard, but no try was answered: raise the transmit gain, and at "
                "both ends set timing_offset to None, or to what `rmaccess calibrate` measures"
            )
            self._status.report("unanswered", text)

    def _on_request(self, message: Any) -> None:
        self._device.request(requested_ids(message, self._m, self._id_mapping))
