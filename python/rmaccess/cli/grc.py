"""``rmaccess grc``: GNU Radio Companion with our blocks."""

import os
import shutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from .._internal import check_choice
from ._companion import EXAMPLES, companion_environment, companion_script


def grc(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...", exists=True, dir_okay=False, help="Flowgraphs to open."
        ),
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Open a copy of an example, such as loopback, made in the current folder.",
        ),
    ] = None,
) -> None:
    """Open GNU Radio Companion, set up to show and run the RM Access blocks."""
    import_module("gnuradio.gr")
    script = companion_script()
    if script is None:
        raise FileNotFoundError("gnuradio-companion is not on PATH; install GNU Radio Companion")
    paths = [*(files or []), *([] if example is None else [_own_copy(example)])]
    # Companion runs flowgraphs on its own Python, so it must be ours.
    command = [sys.executable, script, *(str(path.absolute()) for path in paths)]
    os.execve(sys.executable, command, companion_environment())


def _own_copy(example: str) -> Path:
    names = sorted(path.stem for path in EXAMPLES.glob("*.grc"))
    copy = Path(check_choice("--example", example.removesuffix(".grc"), names) + ".grc")
    if copy.exists() or copy.is_symlink():
        print(f"opening the {copy} that is already here", file=sys.stderr)
    else:
        shutil.copyfile(EXAMPLES / copy, copy)
    return copy
