import enum
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

PYBIND11_VERSION: tuple[int, int]
POLYPHASE_WIDTH_STEP: int
SLACK_SAMPLES: int

class Method(enum.Enum):
    single = ...
    iterative = ...
    successive = ...
    ensemble = ...

class Effort(enum.Enum):
    fast = ...
    balanced = ...
    thorough = ...

class IdMapping:
    def __init__(self, mixed: bool, r: int) -> None: ...

class IdSet:
    @overload
    def __init__(self, first: int, step: int, count: int) -> None: ...
    @overload
    def __init__(self, ascending: NDArray[np.int64], /) -> None: ...

class Settings:
    m: int
    method: Method
    widths: list[int]
    shuffles: int
    max_users: int
    iterations: int
    antennas: int
    effort: Effort
    false_alarm: float | None
    noise_power: float | None
    max_delay: float
    id_mapping: IdMapping
    known_ids: IdSet | None
    threads: int

class Detector:
    def __init__(self, settings: Settings) -> None: ...
    def detect(
        self,
        slots: NDArray[np.complex64],
        silence: NDArray[np.complex64] = ...,
        silence_length: NDArray[np.float32] = ...,
        scrambling: NDArray[np.complex64] = ...,
        limit: tuple[float, float] | None = ...,
    ) -> dict[str, Any]: ...

class PayloadModem:
    def __init__(
        self, m: int, bytes: int, symbols: int, antennas: int, mapping: IdMapping, threads: int
    ) -> None: ...
    def encode(self, ids: NDArray[np.int64], payloads: list[bytes]) -> NDArray[np.complex64]: ...
    def decode(
        self,
        packets: NDArray[np.complex64],
        found: dict[str, Any],
        scrambling: NDArray[np.complex64] | None = ...,
    ) -> tuple[list[bytes | None], NDArray[np.float32]]: ...

class ChirpSearch:
    frame: int
    hop: int
    def __init__(
        self,
        chirp: NDArray[np.complex64],
        signature: NDArray[np.complex64],
        period: int,
        antennas: int,
    ) -> None: ...
    def find(self, samples: NDArray[np.complex64]) -> list[int]: ...

class SyncFit:
    before: int
    after: int
    def __init__(
        self,
        chirp: NDArray[np.complex64],
        signature: NDArray[np.complex64],
        period: int,
        antennas: int,
        max_frequency: float,
        max_delay: float,
        bandwidth: float,
    ) -> None: ...
    def coarse(self, excerpt: NDArray[np.complex64]) -> tuple[float, float, float] | None: ...
    def fine(self) -> tuple[float, float, float] | None: ...

class Demodulator:
    def __init__(
        self,
        antennas: int,
        windows: list[int],
        bins_to_chips: NDArray[np.complex64],
        chips_to_subcarriers: NDArray[np.complex64],
        silence_gain: float,
        dc_spans: list[tuple[int, int]],
        bandwidth: float,
    ) -> None: ...
    def demodulate(
        self, samples: NDArray[np.complex64], origin: int, places: list[tuple[Any, ...]]
    ) -> tuple[
        NDArray[np.complex64], NDArray[np.complex64], NDArray[np.float32], NDArray[np.complex64]
    ]: ...

def filter(samples: NDArray[np.complex64], taps: NDArray[np.float32]) -> NDArray[np.complex64]: ...
def resample(
    samples: NDArray[np.complex64],
    bank: NDArray[np.float32],
    down: int,
    first_phase: int,
    count: int,
) -> NDArray[np.complex64]: ...
def sequences(user_ids: NDArray[np.int64], m: int, mapping: IdMapping) -> NDArray[np.float32]: ...
def user_id(chips: NDArray[np.float32], mapping: IdMapping) -> int | None: ...
def simd_target() -> str: ...
def simd_targets() -> list[str]: ...
def force_simd_target(name: str | None) -> None: ...
def codeword_bits(payload_bytes: int) -> int: ...
def default_payload_symbols(payload_bytes: int) -> int: ...
