"""From a flag's text to its value."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..._internal import check_choice, check_ids, parse_frequency

_ID = re.compile(r"0[xX][0-9a-fA-F]{1,32}|[0-9]{1,40}")


def parse_ids(text: str, m: int, id_mapping: str = "spread") -> list[int]:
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
    return check_ids(
        [int(word, 16 if "x" in word.lower() else 10) for word in words], m, id_mapping
    )


class Parsed(click.ParamType):
    """A value read by ``parse``, whose ValueError is shown after the flag's name."""

    def __init__(self, parse: Callable[[str], Any], name: str) -> None:
        self.parse = parse
        self.name = name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


FREQUENCY = Parsed(parse_frequency, "Hz")
PATH = click.Path(path_type=Path, readable=False)


def one_of(choices: tuple[str, ...]) -> Parsed:
    return Parsed(lambda text: check_choice("it", text, choices), "choice")


def refuse_overwrite(*paths: Path, force: bool) -> None:
    """Call it with every file that a command will write, before it writes the first."""
    for path in paths:
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder, not a file")
        if not force and (path.exists() or path.is_symlink()):
            raise FileExistsError(f"{path} exists; add --force to overwrite it")
