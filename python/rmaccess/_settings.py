"""The options of a slot and of its detection, each declared once."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Any

from ._algorithms import Algorithm, Ensemble
from ._checks import ID_MAPPINGS, MAX_ANTENNAS, MAX_M, MIN_M, check_id_mapping
from ._id_files import parse_known_ids
from ._known_ids import check_known_ids
from ._native import kernel
from ._options import Option, Settings

MAX_THREADS = 256
MIN_PAYLOAD_M = 6
MAX_PAYLOAD_BYTES = 64
MAX_PAYLOAD_SYMBOLS = 64
DEFAULT_RATE_HZ = 1e6
MAX_RATE_HZ = 1e10
_DEFAULT_ALGORITHM = Ensemble("balanced")


@dataclass(frozen=True)
class SlotSettings(Settings):
    m: Annotated[int, Option("A slot has 2^m chips.", low=MIN_M, high=MAX_M)] = 8

    @property
    def chips(self) -> int:
        return 1 << self.m


@dataclass(frozen=True, kw_only=True)
class RateSettings(Settings):
    rate: Annotated[
        float,
        Option(
            "The waveform's sample rate. The signal is half as wide.",
            unit="samples per second",
            low=1,
            high=MAX_RATE_HZ,
        ),
    ] = DEFAULT_RATE_HZ


@dataclass(frozen=True, kw_only=True)
class AntennaSettings(Settings):
    antennas: Annotated[
        int, Option("Receive antennas, on one clock and oscillator.", low=1, high=MAX_ANTENNAS)
    ] = 1

    @property
    def antenna_axis(self) -> tuple[int, ...]:
        """What comes before the samples, chips or paths in a public shape."""
        return (self.antennas,) if self.antennas > 1 else ()


class _IdMapping(Option):
    def check(self, value: Any, settings: Any) -> str:
        return check_id_mapping(value, getattr(settings, "m", MAX_M))


class _KnownIds(Option):
    def check(self, value: Any, settings: Any) -> Any:
        return None if value is None else check_known_ids(value, settings.m, settings.id_mapping)


@dataclass(frozen=True, kw_only=True)
class IdSettings(SlotSettings):
    id_mapping: Annotated[str, _IdMapping("How an ID becomes a sequence.", choices=ID_MAPPINGS)] = (
        "spread"
    )


def _fewest_payload_symbols(settings: Any) -> int:
    """They must hold the codeword once, at two bits per chip."""
    size = settings.payload_bytes
    return size and -(-kernel.codeword_bits(size) // (2 * settings.chips))


def _default_payload_symbols(settings: Any) -> int:
    return settings.payload_bytes and kernel.default_payload_symbols(settings.payload_bytes)


class _PayloadBytes(Option):
    def check(self, value: Any, settings: Any) -> int:
        size = super().check(value, settings)
        if size and getattr(settings, "m", MIN_PAYLOAD_M) < MIN_PAYLOAD_M:
            raise ValueError(
                f"payload_bytes must be 0 at m = {settings.m}: "
                f"payloads need an m of at least {MIN_PAYLOAD_M}"
            )
        return size


@dataclass(frozen=True, kw_only=True)
class PayloadSettings(SlotSettings):
    payload_bytes: Annotated[
        int, _PayloadBytes("The longest payload. With 0, only IDs.", low=0, high=MAX_PAYLOAD_BYTES)
    ] = 0
    payload_symbols: Annotated[
        int | None,
        Option(
            "How many symbols carry the payload. More reach further, and hold more users.",
            low=_fewest_payload_symbols,
            high=lambda settings: settings.payload_bytes and MAX_PAYLOAD_SYMBOLS,
            given=lambda settings: f"m = {settings.m} and {settings.payload_bytes} payload bytes",
            automatic=_default_payload_symbols,
            automatic_help="4 for 12 bytes",
        ),
    ] = None

    @property
    def symbols(self) -> int:
        """Of a packet: the slot's own, and the payload's."""
        return 1 + self.resolved("payload_symbols")

    @property
    def packet_chips(self) -> int:
        return self.symbols * self.chips


@dataclass(frozen=True, kw_only=True)
class PacketSettings(PayloadSettings, IdSettings):
    """What makes a slot vector of an ID and a payload."""


@dataclass(frozen=True)
class SearchSettings(IdSettings):
    """What every class that detects takes."""

    algorithm: Annotated[
        Algorithm, Option("Ensemble, Iterative, Successive, or one search alone for one user.")
    ] = _DEFAULT_ALGORITHM
    _: KW_ONLY
    false_alarm: Annotated[
        float | None,
        Option(
            "The chance that a slot of noise yields a user.",
            low=0,
            high=1,
            exclusive=True,
            automatic_help="no test",
        ),
    ] = 1e-3
    known_ids: Annotated[
        Iterable[int] | None,
        _KnownIds(
            "The only IDs to report. More users are then found, and weaker ones.",
            automatic_help="any ID",
            parse=parse_known_ids,
        ),
    ] = None
    threads: Annotated[int, Option("Threads of the detector.", low=1, high=MAX_THREADS)] = 1


@dataclass(frozen=True, kw_only=True)
class NoiseSettings(SlotSettings):
    noise_power: Annotated[
        float | None, Option("N0 per chip, if known.", low=0, automatic_help="measured")
    ] = None


@dataclass(frozen=True)
class DetectorSettings(AntennaSettings, PacketSettings, NoiseSettings, SearchSettings):
    m: int = field()
    _: KW_ONLY
    max_delay: Annotated[
        float,
        Option(
            "The latest path, up to N/4. With 0, each user has one tap at delay 0.",
            unit="chips",
            low=0,
            high=lambda settings: settings.chips / 4,
            given=lambda settings: f"m = {settings.m}",
        ),
    ] = 0
