"""The synchronisers as a block."""

import threading
import time
from collections import deque

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from rmaccess._internal import build, takes
from rmaccess.air import BurstSync, GridSync, Slot
from rmaccess.air.grid_timing import GridTiming
from rmaccess.air.settings import SyncSettings

from ._runtime.lag import LagMeter
from ._runtime.measurement_tag import MEASUREMENT_TAG, to_tag
from ._runtime.messages import SLOT_TAG, slot_facts
from ._runtime.radio_health import RadioReader
from ._runtime.receive_tags import RadioInput
from ._runtime.status import StatusPort

# With the default buffer of 8191 samples, calling NumPy would cost more than what NumPy does.
_SAMPLES_PER_CALL = 1 << 16
# A radio delivers small packets, and each call costs as much as several thousand samples.
_GATHERING_S = 3e-3


class slot_sync(RadioReader):
    """Finds the slots in a radio's samples and puts out one vector of 2**m chips for each.

    With ``payload_bytes`` it is a whole packet, with 2**m more chips for each payload symbol.
    Each vector has a tag ``rm_slot``, whose facts slot_detector copies into its messages.
    Overflows, a coerced rate and falling behind are logged and reported on port ``status``.
    There is an input and an output for each of the ``antennas``; the first output has the tags.
    """

    @takes(SyncSettings)
    def __init__(self, settings: SyncSettings) -> None:
        vectors = settings.antennas * [(np.complex64, settings.packet_chips)]
        super().__init__("slot_sync", settings.antennas * [np.complex64], vectors)
        self._settings = settings
        self._turn = threading.Lock()
        self._radio_rate: float = settings.resolved("radio_rate")
        self._status = StatusPort(self)
        self._synchroniser = self._new_synchroniser()
        self._has_run = False
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # This makes the input buffer hold two calls' samples, so the source need not wait for us.
        self.set_relative_rate(1, _SAMPLES_PER_CALL)

    @property
    def synchroniser(self) -> BurstSync | GridSync:
        """For its counts ``gaps`` and ``lost_samples``."""
        return self._synchroniser

    def set_max_delay(self, max_delay: float | None) -> None:
        with self._turn:
            self._synchroniser.set_max_delay(max_delay)

    def _new_synchroniser(self) -> BurstSync | GridSync:
        settings = self._settings
        return build(BurstSync, settings) if settings.sync == "burst" else build(GridSync, settings)

    def _on_start(self) -> None:
        with self._turn:
            if self._has_run:
                last, self._synchroniser = self._synchroniser, self._new_synchroniser()
                self._synchroniser.set_max_delay(last.max_delay)
        self._has_run = True
        self._input = RadioInput(self, self._synchroniser, self._radio_rate, self._status)
        self._waiting: deque[Slot] = deque()
        is_grid = self._settings.sync == "grid"
        self._grid_timing = GridTiming(self._settings) if is_grid else None
        self._on_resume()

    def _on_resume(self) -> None:
        self._lag = LagMeter()
        self._busy_since: float | None = None
        self._samples_in_hand = 0
        self._has_slept = False

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Slots that found no room must still go out once the input has ended.
        return ninputs * [0 if self._waiting else 1]

    def general_work(self, input_items: list[NDArray], output_items: list[NDArray]) -> int:
        if self._lets_samples_gather(len(input_items[0])):
            return 0
        self._busy_since = self._busy_since or time.monotonic()
        if not self._waiting and all(map(len, input_items)):
            with (
                self._turn,
                self._input.reading(input_items, _SAMPLES_PER_CALL) as (samples, slots),
            ):
                self._waiting.extend(slots)
                self._check_timing(samples)
                self._samples_in_hand += samples.shape[-1]
        produced = self._put_out(output_items)

        # With the output full, the samples are not done until the detector has taken their slots.
        if not self._waiting:
            self._check_speed(time.monotonic() - self._busy_since, self._samples_in_hand)
            self._busy_since, self._samples_in_hand = None, 0
        self._status.wait_for_readers()
        return produced

    def _lets_samples_gather(self, count: int) -> bool:
        """Sleeps once if they are few. A forecast of more would lose the end of a file."""
        wanted = _SAMPLES_PER_CALL // 2
        self._has_slept = count < wanted and not (self._has_slept or self._waiting)
        if self._has_slept:
            time.sleep(min(wanted / self._radio_rate, _GATHERING_S))
        return self._has_slept

    def _put_out(self, outputs: list[NDArray]) -> int:
        count = min(len(outputs[0]), len(self._waiting))
        first = self.nitems_written(0)
        for index in range(count):
            slot = self._waiting.popleft()
            for output, packet in zip(outputs, slot.packet.reshape(len(outputs), -1), strict=True):
                output[index] = packet
            facts = slot_facts(
                slot.index,
                sample=slot.sample,
                rx_time=slot.rx_time,
                cfo_hz=slot.cfo_hz,
                gap=slot.gap,
            )
            self.add_item_tag(0, first + index, SLOT_TAG, facts)
            if slot.measurement is not None:
                self.add_item_tag(
                    0,
                    first + index,
                    MEASUREMENT_TAG,
                    to_tag(slot.measurement, slot.chips, slot.sample / self._radio_rate),
                )
        return count

    def _is_held_up(self) -> bool:
        return bool(self._waiting)

    def _check_timing(self, samples: NDArray) -> None:
        if self._grid_timing is None:
            return
        right = self._grid_timing.push(samples, (slot.sample for slot in self._waiting))
        if right is not None:
            text = (
                f"the signal misses the grid's delay window: set timing_offset to {right:.0f} "
                "(--timing-offset), or to what `rmaccess calibrate` measures"
            )
            self._status.report("timing_offset", text, measured=right)

    def _check_speed(self, busy_s: float, samples: int) -> None:
        speed = self._lag.add(busy_s, samples / self._radio_rate)
        if speed is not None:
            text = (
                f"the receiver is falling behind, at {speed:.0%} of real time: a live radio will "
                "lose samples; set keep_up, lower the rate or the effort, or add threads"
            )
            self._status.report("behind", text, speed=speed)
