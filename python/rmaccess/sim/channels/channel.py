"""The options of a channel, each declared once, and whether they fit a slot."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ..._internal import MAX_M, Option, RateSettings, Settings, check_real, options_of
from .profiles import PROFILES

FADINGS = ("rayleigh", "fixed")
MAX_PATHS = 16
MAX_ECHO_LOSS_DB = 100
MAX_DOPPLER_HZ = 100e3
_SET_BY_A_PROFILE = ("fading", "paths", "echo_loss_db")


@dataclass(frozen=True, kw_only=True)
class PathSettings(RateSettings):
    """What the channel of a slot and the link between two radios share."""

    paths: Annotated[int, Option("The first path and its echoes.", low=1, high=MAX_PATHS)] = 1
    max_delay: Annotated[
        float,
        Option(
            "Each path's delay is uniform from 0 to this. A profile is delayed as a whole.",
            unit="chips",
            low=0,
            high=(1 << MAX_M) / 4,
        ),
    ] = 0.0
    profile: Annotated[
        str | None,
        Option(
            f"3GPP's paths in place of random ones: {', '.join(PROFILES)}.", choices=(*PROFILES,)
        ),
    ] = None
    doppler_hz: Annotated[
        float,
        Option(
            "The largest Doppler shift, which sets how fast the paths fade.",
            low=0,
            high=MAX_DOPPLER_HZ,
        ),
    ] = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.profile, str) and self.profile.upper() in PROFILES:
            object.__setattr__(self, "profile", self.profile.upper())
        super().__post_init__()
        if self.profile:
            for name, option in options_of(type(self)).items():
                if name in _SET_BY_A_PROFILE and getattr(self, name) != option.default:
                    raise ValueError(f"{self.profile} has its own Rayleigh paths; leave out {name}")
            _check_profile_fits(self, MAX_M, "the longest slot")
        elif self.paths > 1 and not self.max_delay:
            raise ValueError(f"{self.paths} paths need a max_delay above 0 to tell them apart")

    @property
    def latest_delay(self) -> float:
        """In chips. It is the ``max_delay`` that a detector needs."""
        return self.max_delay + (float(profile_delays(self)[-1]) if self.profile else 0)


@dataclass(frozen=True, kw_only=True)
class _Fading(Settings):
    fading: Annotated[
        str, Option("Complex Gaussian taps, or only random phases.", choices=FADINGS)
    ] = "rayleigh"


@dataclass(frozen=True, kw_only=True)
class ChannelSettings(PathSettings, _Fading):
    echo_loss_db: Annotated[
        float,
        Option(
            "How much weaker, on average, each path is than the one before it.",
            low=0,
            high=MAX_ECHO_LOSS_DB,
        ),
    ] = 3.0


@dataclass(frozen=True)
class Channel(ChannelSettings):
    """How each user's taps and delays are drawn, afresh in every slot. The mean power is 1.

    Args:
        fading: "rayleigh" draws complex Gaussian taps. "fixed" draws only their phases.
        paths: The first path and its echoes.
        max_delay: Each path's delay is uniform from 0 to this many chips. With a profile that is
            the first path's, and the others follow it as the profile says.
        echo_loss_db: How much weaker, on average, each path is than the one before it.
        profile: "EPA", "EVA", "ETU", "TDLA30", "TDLB100" or "TDLC300": 3GPP's paths, in place of
            ``fading``, ``paths`` and ``echo_loss_db``.
        doppler_hz: The largest Doppler shift. The taps then change within the slot.
        rate: The waveform's sample rate, which relates nanoseconds and Hz to chips.
    """

    # Repeated, so that they may be given by position.
    fading: str = ChannelSettings.fading
    paths: int = ChannelSettings.paths
    max_delay: float = ChannelSettings.max_delay
    echo_loss_db: float = ChannelSettings.echo_loss_db


def profile_delays(channel: PathSettings) -> NDArray[np.float64]:
    """After the first path, in chips, which last two samples each."""
    assert channel.profile
    return np.array(PROFILES[channel.profile].delays_ns) * channel.rate / 2e9


def check_channel(channel: object, m: int) -> Channel:
    if not isinstance(channel, Channel):
        raise TypeError(f"channel must be a Channel(...), not {channel!r}")
    if channel.profile:
        _check_profile_fits(channel, m, f"a slot at m = {m}")
    check_real(f"max_delay in chips at m = {m}", channel.max_delay, 0, (1 << m) / 4)
    spacing_hz = channel.rate / (2 << m)
    if channel.doppler_hz > spacing_hz:
        raise ValueError(
            f"doppler_hz must be at most one subcarrier, {spacing_hz:g} Hz at m = {m} and a rate "
            f"of {channel.rate:g}, not {channel.doppler_hz:g}"
        )
    return channel


def _check_profile_fits(channel: PathSettings, m: int, slot: str) -> None:
    room = (1 << m) / 4
    if channel.latest_delay > room:
        raise ValueError(
            f"{channel.profile} does not fit {slot}, which holds delays up to {room:g} chips: at a "
            f"rate of {channel.rate:g} it spans {profile_delays(channel)[-1]:g} chips, and "
            f"max_delay adds {channel.max_delay:g}; lower the rate or max_delay"
            + (", or raise m" if m < MAX_M else "")
        )
