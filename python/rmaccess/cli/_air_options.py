"""Options of the commands that make or take the waveform.

Each may be None, because ``decode`` takes its defaults from the recording.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from .._internal import ID_MAPPINGS, MAX_M, MIN_M
from ._options import _parse_m, choice_option, frequency_option, parsed_option

DEFAULTS: dict[str, Any] = {
    "m": 8,
    "rate": 1e6,
    "sync": "burst",
    "cell_id": 0,
    "id_mapping": "spread",
}

_ARGUMENT = re.compile(
    r"^(rate|cell_id|lo_offset|max_cfo|max_delay|timing_offset|false_alarm|threads)\b"
)
_WAVEFORM = "Waveform (the same at both ends)"
_RECEIVER = "Receiver"


def given(**options: Any) -> dict[str, Any]:
    """The options that the user typed."""
    return {name: value for name, value in options.items() if value is not None}


def waveform_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """From a command's parsed options, with the defaults filled in."""
    return DEFAULTS | given(**{name: options.get(name) for name in DEFAULTS})


@contextmanager
def named_as_options(radio_rate: str = "--radio-rate") -> Iterator[None]:
    """The library's errors name its arguments; the user typed options."""
    try:
        yield
    except ValueError as error:
        text = str(error).replace("radio_rate", radio_rate)
        raise ValueError(_ARGUMENT.sub(lambda m: "--" + m[0].replace("_", "-"), text)) from None


def hertz(value: float, unit: str = "Hz") -> str:
    """As people write it: 915 MHz, 48 kS/s."""
    for factor, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= factor:
            return f"{value / factor:.10g} {prefix}{unit}"
    return f"{value:.10g} {unit}"


def _waveform(name: str, text: str) -> dict[str, Any]:
    shown = "1M" if name == "rate" else str(DEFAULTS[name])
    return {"help": text, "show_default": shown, "rich_help_panel": _WAVEFORM}


def _receiver(text: str, default: str | bool = True) -> dict[str, Any]:
    return {"help": text, "show_default": default, "rich_help_panel": _RECEIVER}


M = Annotated[
    int | None,
    parsed_option(
        _parse_m, "-m", metavar=f"{MIN_M}..{MAX_M}", **_waveform("m", "A slot has 2^m chips.")
    ),
]
Rate = Annotated[
    float | None,
    frequency_option(
        "--rate", **_waveform("rate", "The waveform's sample rate. The signal is half as wide.")
    ),
]
Sync = Annotated[
    str | None,
    choice_option(
        "--sync",
        ("burst", "grid"),
        **_waveform("sync", "Slot timing: from a sync word, or from a shared clock."),
    ),
]
CellId = Annotated[
    int | None, typer.Option("--cell-id", **_waveform("cell_id", "Keeps nearby systems apart."))
]
IdMapping = Annotated[
    str | None,
    choice_option(
        "--id-mapping", ID_MAPPINGS, **_waveform("id_mapping", "How an ID becomes a sequence.")
    ),
]

MaxCfo = Annotated[
    float | None,
    frequency_option(
        "--max-cfo", **_receiver("The frequency offset to search for bursts, either way.", "40k")
    ),
]
MaxDelay = Annotated[
    float | None,
    typer.Option("--max-delay", metavar="CHIPS", **_receiver("The latest path.", "2^m / 16")),
]
TimingOffset = Annotated[
    float | None,
    typer.Option(
        "--timing-offset",
        metavar="SAMPLES",
        **_receiver("The radios' own delay, as `rmaccess calibrate` measures it.", "0"),
    ),
]
FalseAlarm = Annotated[
    float,
    typer.Option(
        "--false-alarm", metavar="P", **_receiver("The chance that a slot of noise yields a user.")
    ),
]
Threads = Annotated[int, typer.Option("--threads", **_receiver("Threads of the detector."))]
Json = Annotated[bool, typer.Option("--json", help="Print one line of JSON a user.")]
