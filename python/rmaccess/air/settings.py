"""The options of the air interface, each declared once. The blocks and commands share them."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any, ClassVar

from .. import Ensemble, id_count
from .._internal import (
    MAX_PAYLOAD_BYTES,
    AntennaSettings,
    IdSettings,
    NoiseSettings,
    Option,
    PacketSettings,
    PayloadSettings,
    RateSettings,
    SearchSettings,
    Settings,
    SlotSettings,
    id_space,
    options_of,
)

SYNC_MODES = ("burst", "grid")
MAX_CELL_ID = (1 << 32) - 1
#: In each frame of a cell.
ACCESS_SLOTS = 8
#: Fewer chips could not keep a beacon's answers apart.
LEAST_DOWNLINK_M = 8
#: In a cell, a payload follows its number.
NUMBER_BYTES = 2
#: The signal fills half of the rate; below this share there is no room for a filter's edge.
WHOLE_SIGNAL_SHARE = 0.6
#: The silence that ends a timed burst. A B2xx stops its interpolator at a burst's end, with an
#: estimated 19 samples still in it.
BURST_TAIL_SAMPLES = 32
#: By m: how many IDs with default gains come back whole from nearly every burst, with no noise.
MOST_USERS = {4: 1, 5: 1, 6: 2, 7: 12, 8: 24, 9: 40, 10: 48, 11: 32}
DEFAULT_MAX_CFO_HZ = 40e3
_MAX_RADIO_RATE_RATIO = 4096
_MAX_FRAMES = 10**9
_CELL_PAYLOAD_BYTES = replace(
    options_of(PayloadSettings)["payload_bytes"], high=MAX_PAYLOAD_BYTES - NUMBER_BYTES
)


def _at_rate(settings: Any) -> str:
    return f"a rate of {settings.rate:g}"


def _room_hz(settings: Any) -> float:
    """How far from the centre of the radio's band the signal still fits."""
    return max(settings.resolved("radio_rate") / 2 - settings.rate / 4, 0)


def _default_max_delay(settings: Any) -> float:
    return settings.chips / 16 if settings.expects_delays else 0


def _widest_cfo_hz(settings: Any) -> float:
    """At a quarter of the rate the signal's edge reaches the edge of the sampled band."""
    return settings.rate / 4 if getattr(settings, "sync", "burst") == "burst" else math.inf


@dataclass(frozen=True, kw_only=True)
class LinkSettings(RateSettings, SlotSettings):
    """What both ends of any link agree on."""

    cell_id: Annotated[int, Option("Keeps nearby systems apart.", low=0, high=MAX_CELL_ID)] = 0


@dataclass(frozen=True, kw_only=True)
class _SyncMode(LinkSettings):
    sync: Annotated[
        str, Option("Slot timing: from a sync word, or from a shared clock.", choices=SYNC_MODES)
    ] = "burst"


@dataclass(frozen=True, kw_only=True)
class _Conversion(LinkSettings):
    # A receiver takes narrower recordings too, and makes what it can of them.
    least_rate_share: ClassVar[float] = 1 / 64

    radio_rate: Annotated[
        float | None,
        Option(
            "The radio's sample rate.",
            low=lambda settings: settings.least_rate_share * settings.rate,
            high=lambda settings: _MAX_RADIO_RATE_RATIO * settings.rate,
            given=_at_rate,
            automatic=lambda settings: settings.rate,
            automatic_help="the waveform's",
        ),
    ] = None
    lo_offset: Annotated[
        float,
        Option(
            "How far above the signal the radio is tuned.",
            unit="Hz",
            low=lambda settings: -_room_hz(settings),
            high=_room_hz,
            given=lambda settings: f"a radio_rate of {settings.resolved('radio_rate'):g}",
        ),
    ] = 0


@dataclass(frozen=True, kw_only=True)
class TimingSettings(LinkSettings):
    # Up to a second either way, as the grid then repeats.
    timing_offset: Annotated[
        float,
        Option(
            "The radios' own delay, as `rmaccess calibrate` measures it.",
            unit="samples",
            low=lambda settings: -settings.rate,
            high=lambda settings: settings.rate,
        ),
    ] = 0


@dataclass(frozen=True, kw_only=True)
class _DelayWindow(LinkSettings):
    # The cyclic prefix, N/8 chips, is the limit.
    max_delay: Annotated[
        float | None,
        Option(
            "The latest path.",
            unit="chips",
            low=0,
            high=lambda settings: settings.chips / 8,
            given=lambda settings: f"m = {settings.m}",
            automatic=_default_max_delay,
            automatic_help="2^m / 16",
        ),
    ] = None

    @property
    def expects_delays(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class _FrequencySearch(LinkSettings):
    max_cfo: Annotated[
        float | None,
        Option(
            "The frequency offset to search for bursts, either way.",
            unit="Hz",
            low=0,
            high=_widest_cfo_hz,
            given=_at_rate,
            automatic=lambda settings: min(DEFAULT_MAX_CFO_HZ, settings.rate / 4),
            automatic_help="40k",
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class PaceSettings(Settings):
    keep_up: Annotated[
        bool, Option("Spend less on each slot, rather than fall behind a live radio.")
    ] = False


@dataclass(frozen=True, kw_only=True)
class ModulatorSettings(PayloadSettings, _Conversion, _SyncMode):
    least_rate_share: ClassVar[float] = WHOLE_SIGNAL_SHARE


@dataclass(frozen=True, kw_only=True)
class TransmitterSettings(PacketSettings, ModulatorSettings):
    pass


@dataclass(frozen=True, kw_only=True)
class GridSyncSettings(AntennaSettings, PayloadSettings, TimingSettings, _DelayWindow, _Conversion):
    pass


@dataclass(frozen=True, kw_only=True)
class BurstSyncSettings(_FrequencySearch, GridSyncSettings):
    downlink: Annotated[bool, Option("Listen for the access point's bursts instead.")] = False


@dataclass(frozen=True, kw_only=True)
class SyncSettings(_FrequencySearch, GridSyncSettings, _SyncMode):
    """For either synchroniser. A grid ignores ``max_cfo``."""


@dataclass(frozen=True, kw_only=True)
class ReceiverSettings(PaceSettings, NoiseSettings, SearchSettings, SyncSettings):
    @property
    def expects_delays(self) -> bool:
        """The paper's algorithms know none."""
        return isinstance(self.algorithm, Ensemble)


@dataclass(frozen=True, kw_only=True)
class StationSettings(LinkSettings):
    timing_offset: Annotated[
        float | None,
        Option(
            "How late this radio receives its own transmission.",
            unit="samples",
            low=lambda settings: -settings.rate,
            high=lambda settings: settings.rate,
            automatic=lambda settings: 0,
            automatic_help="what the station measures, and 0 until then",
        ),
    ] = None
    lead: Annotated[
        float,
        Option(
            "The time that radio and host may take from the antenna to us and back.",
            unit="seconds",
            low=0,
            high=1,
            exclusive=True,
        ),
    ] = 0.06
    payload_bytes: Annotated[int, _CELL_PAYLOAD_BYTES] = 0

    @property
    def packet_format(self) -> dict[str, int]:
        """Of a try, for a Transmitter or a Detector. It must fit the frame's access periods."""
        size = self.payload_bytes and self.payload_bytes + NUMBER_BYTES
        usual = PayloadSettings(self.m, payload_bytes=size).symbols
        symbols = min(usual, ACCESS_SLOTS * self._symbols_per_period)
        return {"payload_bytes": size, "payload_symbols": symbols - 1}

    @property
    def slot_periods(self) -> int:
        """How many of the frame's periods a try takes."""
        return self.packet_format["payload_symbols"] // self._symbols_per_period + 1

    @property
    def access_slots(self) -> int:
        return ACCESS_SLOTS // self.slot_periods

    @property
    def _symbols_per_period(self) -> int:
        return 1 << max(LEAST_DOWNLINK_M - self.m, 0)


@dataclass(frozen=True, kw_only=True)
class AccessPointSettings(
    PaceSettings, AntennaSettings, SearchSettings, _DelayWindow, StationSettings
):
    # There are hundreds of access slots per second, and each false alarm admits a user.
    false_alarm: float | None = 1e-6
    memory_frames: Annotated[
        int,
        Option(
            "A user is admitted anew once it has not been heard for longer than this.",
            low=0,
            high=_MAX_FRAMES,
        ),
    ] = 1500
    target_snr_db: Annotated[
        int | None,
        Option(
            "A device that hears the beacon above this SNR lowers its power by the excess.",
            unit="dB",
            low=0,
            high=100,
            automatic_help="no power control",
        ),
    ] = None


@dataclass(frozen=True)
class DeviceSettings(IdSettings, _FrequencySearch, StationSettings):
    user_id: Annotated[
        int | None,
        Option(
            "Asks for access at once. With None the device waits for a request.",
            low=0,
            high=lambda settings: id_count(settings.m, id_mapping=settings.id_mapping) - 1,
            given=lambda settings: id_space(settings.m, settings.id_mapping),
        ),
    ] = None
    _: KW_ONLY
    wait_frames: Annotated[
        int | None,
        Option(
            "How many beacons after a try may bring its answer.",
            low=1,
            high=_MAX_FRAMES,
            automatic_help="what suits an access point with the same lead: 8 by default",
        ),
    ] = None
    max_tries: Annotated[int, Option("Give up after so many.", low=1, high=1000)] = 10
    max_backoff_frames: Annotated[
        int,
        Option(
            "After try t, pause for a random number of frames below 4**t and this.",
            low=1,
            high=_MAX_FRAMES,
        ),
    ] = 256
    access_slot: Annotated[
        int | None,
        Option(
            "Always send in this access slot.",
            low=0,
            high=lambda settings: settings.access_slots - 1,
            given=lambda settings: f"{settings.payload_bytes} payload bytes",
            automatic_help="a new draw for each try",
        ),
    ] = None
    queue_size: Annotated[
        int, Option("The most payloads of one user that wait or are being sent.", low=1, high=10**6)
    ] = 64
    seed: Annotated[
        int | None, Option("Of slots, back-offs and phases.", low=0, automatic_help="a new draw")
    ] = None
