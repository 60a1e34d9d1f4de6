"""The options of simulated traffic and radios, each declared once. The blocks share them."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from .. import id_count
from .._internal import (
    AntennaSettings,
    Option,
    PacketSettings,
    Settings,
    build,
    check_real,
    id_space,
)
from .channels.channel import Channel, ChannelSettings, PathSettings, check_channel

MAX_USERS = 1 << 14
MAX_POPULATION = 1 << 20
MAX_DB = 300  # keeps every amplitude inside single precision
MAX_RADIOS = 1000
_MAX_PPM = 20  # a burst is stretched to first order about its middle, which holds up to this
_MAX_DELAY_SAMPLES = 10_000


def check_snr_db(snr_db: object) -> float:
    return math.inf if snr_db == math.inf else check_real("snr_db", snr_db, -MAX_DB, MAX_DB)


class _Snr(Option):
    """Unlike other numbers, it may be infinite."""

    def check(self, value: Any, settings: Settings) -> float:
        return check_snr_db(value)


_SNR_DB = _Snr("The mean SNR per user and chip. Infinity adds no noise.", low=-MAX_DB, high=MAX_DB)


def most_users(m: int, id_mapping: str) -> int:
    return min(id_count(m, id_mapping=id_mapping), MAX_USERS)


@dataclass(frozen=True, kw_only=True)
class _Seed(Settings):
    seed: Annotated[
        int | None,
        Option("The same seed gives the same draws.", low=0, automatic_help="a new one each run"),
    ] = None


@dataclass(frozen=True)
class TrafficSettings(AntennaSettings, _Seed, ChannelSettings, PacketSettings):
    users: Annotated[
        int,
        Option(
            "How many send in a slot; with `poisson`, on average.",
            low=0,
            high=lambda settings: most_users(settings.m, settings.id_mapping),
            given=lambda settings: id_space(settings.m, settings.id_mapping),
        ),
    ] = 8
    snr_db: Annotated[float, _SNR_DB] = 20.0
    _: KW_ONLY
    poisson: Annotated[bool, Option("Draw each slot's number of users.")] = False
    population: Annotated[
        Iterable[int] | None,
        Option("The IDs that a slot's users are drawn from.", automatic_help="every ID"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_channel(build(Channel, self), self.m)


@dataclass(frozen=True)
class RadioSettings(AntennaSettings, _Seed, PathSettings):
    radios: Annotated[
        int, Option("How many, the access point's included.", low=1, high=MAX_RADIOS)
    ] = 2
    _: KW_ONLY
    snr_db: Annotated[float, _SNR_DB] = 20
    frequency: Annotated[float, Option("The carrier.", unit="Hz", low=0)] = 915e6
    ppm: Annotated[
        float,
        Option(
            "Each radio's carrier, and its sample clock, are off by up to this much either way.",
            low=0,
            high=_MAX_PPM,
        ),
    ] = 2.5
    latency: Annotated[
        float,
        Option(
            "From the antenna to the host, and again back. A burst that leaves less is dropped.",
            unit="seconds",
            low=0,
        ),
    ] = 0.02
    filter_delay: Annotated[
        float,
        Option(
            "How late a radio receives its own transmission.",
            unit="samples",
            low=0,
            high=_MAX_DELAY_SAMPLES,
        ),
    ] = 100
    path_loss_db: Annotated[
        float,
        Option(
            "The last radio is so much further than radio 1, and the others lie evenly between.",
            unit="dB",
            low=0,
            high=MAX_DB,
        ),
    ] = 0
    saturation_db: Annotated[
        float | None,
        Option(
            "Each amplifier's greatest output, over the mean power of a user with a gain of 1.",
            unit="dB",
            low=-MAX_DB,
            high=MAX_DB,
            automatic_help="linear",
        ),
    ] = None
    phase_noise_deg: Annotated[
        float, Option("The RMS phase noise of each transmitter.", unit="degrees", low=0, high=180)
    ] = 0
    paths: int = 3
    max_delay: float = 4
    doppler_hz: float = 3
