"""Flags made from the library's declarations, so that a new option needs no edit here."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import click

from ... import Ensemble
from ..._internal import EFFORTS, Option, Settings, hertz, options_of
from ...air.settings import ReceiverSettings, TransmitterSettings
from .flags import Decorator, flag, flag_name, gathered
from .values import FREQUENCY, Parsed, one_of

#: Each command words these for itself: they describe its file or its radio.
STREAM_OPTIONS = ("radio_rate", "lo_offset")

_WAVEFORM = "Waveform (the same at both ends)"
_RECEIVER = "Receiver"
_METAVARS = {"false_alarm": "P", "known_ids": "FIRST:LAST|ID,...|FILE"}
# Of the algorithms, the commands offer the ensemble.
_EFFORT = Option(
    "How hard the detector searches.",
    choices=EFFORTS,
    parse=lambda text: Ensemble(one_of(EFFORTS).parse(text)),
    name="effort",
    default="balanced",
)


def settings_flags(declared: type[Settings], without: Collection[str] = ()) -> Decorator:
    """A flag for each option. The command's argument ``typed`` holds those that the user gave.

    No default is filled in, because a recording's own settings come between the two.
    """
    options = {name: o for name, o in options_of(declared).items() if name not in without}
    shared = options_of(TransmitterSettings)
    flags = [
        _flag(options[name], section=_WAVEFORM if name in shared else _RECEIVER)
        for name in sorted(options, key=lambda name: name not in shared)
    ]
    return gathered("typed", options, flags)


def setting_flag(declared: type[Settings], name: str, **changes: Any) -> Decorator:
    """One option's flag, with its default. ``changes`` reword the declaration."""
    option = replace(options_of(declared)[name], **changes)
    return _flag(option)


@contextmanager
def named_as_flags(radio_rate: str = "--radio-rate") -> Iterator[None]:
    """The library's errors name its arguments; the user typed flags."""
    names = "|".join({*options_of(ReceiverSettings), *options_of(TransmitterSettings)})
    try:
        yield
    except ValueError as error:
        text = str(error).replace("radio_rate", radio_rate)
        raise ValueError(re.sub(rf"^({names})\b", lambda m: flag_name(m[0]), text)) from None


def _flag(declared: Option, **settings: Any) -> Decorator:
    option = _EFFORT if declared.name == "algorithm" else declared
    name = flag_name(option.name)
    settings |= {"help": option.help, "default": option.default}
    if option.kind is bool:
        names = f"{name}/--no-{name[2:]}" if option.default else name
        return flag(names, declared.name, is_flag=True, **settings)
    kind = _value_type(option)
    if option.default is None:
        settings["show_default"] = option.automatic_help or False
    elif kind is FREQUENCY:
        settings["default"] = hertz(option.default, "").replace(" ", "")
    return flag(name, declared.name, type=kind, metavar=_metavar(option, kind), **settings)


def _value_type(option: Option) -> click.ParamType:
    if option.parse:
        return Parsed(option.parse, option.name.rpartition("_")[2])
    if option.choices:
        return one_of(option.choices)
    if option.unit == "Hz" or option.name.endswith("rate"):
        return FREQUENCY
    if option.kind not in (int, float, str):
        raise TypeError(f"the option {option.name} needs a parse function, to be a flag")
    return click.types.convert_type(option.kind)


def _metavar(option: Option, kind: click.ParamType) -> str:
    if option.choices:
        return "|".join(option.choices)
    if option.kind is int and isinstance(option.high, int) and option.high < 100:
        return f"{option.low}..{option.high}"
    if option.unit and kind is not FREQUENCY:
        return option.unit.upper()
    return _METAVARS.get(option.name, kind.name.upper())
