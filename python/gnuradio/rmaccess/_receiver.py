"""From a radio's samples to users, in one block."""

import numpy as np
from gnuradio import gr

from rmaccess import Algorithm
from rmaccess._internal import check_m
from rmaccess.air import BurstSync, GridSync
from rmaccess.air._receiver import DEFAULT_ALGORITHM, max_delay_for
from rmaccess.air.settings import DEFAULT_RATE_HZ

from ._runtime.base import HierBlock
from ._slot_detector import slot_detector
from ._slot_sync import slot_sync

_SAMPLE_BYTES = np.dtype(np.complex64).itemsize


class receiver(HierBlock):
    """slot_sync followed by slot_detector, with their arguments and their message ports.

    The ports are ``users``, ``slots`` and ``status``. With ``tag_output=True`` it also puts out
    the slot vectors, tagged.
    """

    def __init__(
        self,
        m: int = 8,
        algorithm: Algorithm = DEFAULT_ALGORITHM,
        *,
        rate: float = DEFAULT_RATE_HZ,
        sync: str = "burst",
        cell_id: int = 0,
        radio_rate: float | None = None,
        lo_offset: float = 0,
        max_cfo: float | None = None,
        max_delay: float | None = None,
        timing_offset: float = 0,
        false_alarm: float | None = 1e-3,
        noise_power: float | None = None,
        id_mapping: str = "spread",
        threads: int = 1,
        tag_output: bool = False,
    ) -> None:
        outputs = int(bool(tag_output))
        super().__init__(
            "receiver",
            gr.io_signature(1, 1, _SAMPLE_BYTES),
            gr.io_signature(outputs, outputs, outputs * _SAMPLE_BYTES << check_m(m)),
        )
        self._sync = slot_sync(
            m,
            rate=rate,
            sync=sync,
            cell_id=cell_id,
            radio_rate=radio_rate,
            lo_offset=lo_offset,
            max_cfo=max_cfo,
            max_delay=max_delay_for(algorithm, max_delay),
            timing_offset=timing_offset,
        )
        self._detector = slot_detector(
            m,
            algorithm,
            false_alarm=false_alarm,
            noise_power=noise_power,
            max_delay=self.synchroniser.max_delay,
            id_mapping=id_mapping,
            threads=threads,
            tag_output=tag_output,
        )
        self.connect(self, self._sync, self._detector)
        if tag_output:
            self.connect(self._detector, self)
        for block, port in (
            (self._detector, "users"),
            (self._detector, "slots"),
            (self._sync, "status"),
        ):
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    @property
    def synchroniser(self) -> BurstSync | GridSync:
        """For its counts ``gaps`` and ``lost_samples``."""
        return self._sync.synchroniser

    def set_algorithm(self, algorithm: Algorithm) -> None:
        self._detector.set_algorithm(algorithm)

    def set_false_alarm(self, false_alarm: float | None) -> None:
        self._detector.set_false_alarm(false_alarm)
