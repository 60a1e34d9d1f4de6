"""Options and value parsers that several commands share."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from .._internal import EFFORTS, ID_MAPPINGS, MAX_M, MIN_M, check_choice, check_ids, check_m

Value = TypeVar("Value")

_ID = re.compile(r"0[xX][0-9a-fA-F]{1,32}|[0-9]{1,40}")
_FREQUENCY = re.compile(
    r"(?P<number>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?)"
    r"\s*(?P<prefix>[kKMgG]?)(?i:hz|s/s|sps)?"
)
_PREFIX_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}


def parse_ids(text: str, m: int) -> list[int]:
    """IDs in decimal or hex, parted by commas or spaces: ``5, 0x1f 7``."""
    words = text.replace(",", " ").split()
    if not words:
        raise ValueError("no IDs were given; type them in decimal or hex, such as 5,0x1f")
    for word in words:
        if not _ID.fullmatch(word):
            raise ValueError(
                f"{word!r} is not an ID; IDs are whole numbers from 0, in decimal or hex, "
                "such as 5,0x1f"
            )
    return check_ids([int(word, 16 if "x" in word.lower() else 10) for word in words], m)


def parse_frequency(text: str | float) -> float:
    """A frequency or rate in Hz, of either sign: ``915e6``, ``915M``, ``2.4 GHz``, ``-250k``."""
    match = _FREQUENCY.fullmatch(str(text).strip())
    if match:
        # Decimal, because 2.4 * 1e9 in floats need not be 2.4e9.
        hertz = float(Decimal(match["number"]).scaleb(_PREFIX_EXPONENTS[match["prefix"].lower()]))
        if math.isfinite(hertz):
            return hertz
    raise ValueError(f"{text!r} is not a frequency; type it as 915e6, 915M, 2.4G or 250k")


def parsed_option(parse: Callable[[str], Value], *names: str, metavar: str, **settings: Any) -> Any:
    """A ``typer.Option`` read by ``parse``, whose ValueError is shown after the option's name."""

    def parser(text: str) -> Value:
        try:
            return parse(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(*names, parser=parser, metavar=metavar, **settings)


def frequency_option(*names: str, **settings: Any) -> Any:
    """For ``Annotated[float, frequency_option("--freq", help=...)]``."""
    return parsed_option(parse_frequency, *names, metavar="HZ", **settings)


def choice_option(name: str, choices: tuple[str, ...], **settings: Any) -> Any:
    """For ``Annotated[str, choice_option("--sync", ("burst", "grid"), help=...)]``."""
    return parsed_option(
        lambda text: check_choice("it", text, choices), name, metavar="|".join(choices), **settings
    )


def refuse_overwrite(*paths: Path, force: bool) -> None:
    """Call it with every file that a command will write, before it writes the first."""
    for path in paths:
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder, not a file")
        if not force and (path.exists() or path.is_symlink()):
            raise FileExistsError(f"{path} exists; add --force to overwrite it")


def _parse_m(text: str | int) -> int:
    if not str(text).strip().isdecimal():
        raise ValueError(f"m must be an integer from {MIN_M} to {MAX_M}, not {text!r}")
    return check_m(int(text))


M = Annotated[
    int, parsed_option(_parse_m, "-m", metavar=f"{MIN_M}..{MAX_M}", help="A slot has 2^m chips.")
]
Ids = Annotated[
    str, typer.Option("--ids", metavar="ID,...", help="User IDs in decimal or hex: 5,0x1f.")
]
Effort = Annotated[str, choice_option("--effort", EFFORTS, help="How hard the detector searches.")]
IdMapping = Annotated[
    str, choice_option("--id-mapping", ID_MAPPINGS, help="How an ID becomes a sequence.")
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite existing files.")]
