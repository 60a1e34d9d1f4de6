"""Flags of the commands that open a radio."""

from typing import TYPE_CHECKING, Any, TypeVar

from ...air.settings import LinkSettings
from .declared import named_as_flags
from .flags import flag, gathered
from .values import FREQUENCY, one_of

if TYPE_CHECKING:
    from gnuradio.rmaccess.radio.request import RadioRequest

Declared = TypeVar("Declared", bound=LinkSettings)

MAX_DURATION_S = 1e9
_KINDS = ("usrp", "hackrf", "soapy")

# By the field of RadioRequest that each fills.
_FLAGS: dict[str, tuple[str, dict]] = {
    "kind": (
        "--radio",
        {
            "type": one_of(_KINDS),
            "metavar": "|".join(_KINDS),
            "required": True,
            "help": "soapy is any SoapySDR radio; see --args.",
        },
    ),
    "frequency": (
        "--freq",
        {"type": FREQUENCY, "required": True, "help": "The signal's centre: 915e6, 915M, 2.45G."},
    ),
    "gain": (
        "--gain",
        {
            "metavar": "DB",
            "show_default": "moderate",
            "help": "Overall, or by stage: LNA=16,VGA=20.",
        },
    ),
    "antenna": ("--antenna", {"metavar": "NAME", "help": "The port, such as RX2."}),
    "arguments": (
        "--args",
        {"metavar": "KEY=VALUE,...", "help": "Which device: serial=..., driver=rtlsdr."},
    ),
    "radio_rate": (
        "--radio-rate",
        {
            "type": FREQUENCY,
            "show_default": "--rate; HackRF 8M",
            "help": "The radio's sample rate.",
        },
    ),
    "lo_offset": (
        "--lo-offset",
        {
            "type": FREQUENCY,
            "show_default": "HackRF 1.5M; USRP 0",
            "help": "Tune this far above the signal, to avoid DC.",
        },
    ),
    "ppm": (
        "--ppm",
        {
            "type": float,
            "default": 0,
            "metavar": "PPM",
            "help": "How fast the radio's oscillator runs, to correct.",
        },
    ),
    "clock_source": (
        "--clock-source",
        {"metavar": "NAME", "help": "The frequency reference: external, gpsdo."},
    ),
    "time_source": ("--time-source", {"metavar": "NAME", "help": "The PPS: external, gpsdo."}),
}

#: The command's argument ``radio`` holds the keywords of a RadioRequest, but for two settings.
radio_flags = gathered(
    "radio",
    _FLAGS,
    [flag(name, field, section="Radio", **settings) for field, (name, settings) in _FLAGS.items()],
)


def radio_settings(
    declared: type[Declared], radio: dict[str, Any], typed: dict[str, Any]
) -> tuple["RadioRequest", Declared]:
    """What to ask of the radio, and the settings that suit it if it grants the rate."""
    from gnuradio.rmaccess.radio.request import RadioRequest

    with named_as_flags():
        request = RadioRequest(
            **radio, rate=typed.get("rate", declared.rate), antennas=typed.get("antennas", 1)
        )
        return request, declared(**typed, **request.stream_settings)
