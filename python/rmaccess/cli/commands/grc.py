"""``rmaccess grc``: GNU Radio Companion with our blocks."""

import os
import shutil
import sys
from importlib import import_module
from pathlib import Path

import click

from ..._internal import check_choice
from ..doctor.companion import EXAMPLES, companion_environment, companion_script
from ..options.flags import argument, command, flag


@command
@argument(
    "files",
    metavar="[FILE]...",
    nargs=-1,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Flowgraphs to open.",
)
@flag(
    "--example",
    metavar="NAME",
    help="Open a copy of an example, such as loopback, made in the current folder.",
)
def grc(files: tuple[Path, ...], example: str | None) -> None:
    """Open GNU Radio Companion, set up to show and run the RM Access blocks."""
    import_module("gnuradio.gr")
    script = companion_script()
    if script is None:
        raise FileNotFoundError("gnuradio-companion is not on PATH; install GNU Radio Companion")
    paths = [*files, *([] if example is None else [_own_copy(example)])]
    # Companion runs flowgraphs on its own Python, so it must be ours.
    arguments = [sys.executable, script, *(str(path.absolute()) for path in paths)]
    os.execve(sys.executable, arguments, companion_environment())


def _own_copy(example: str) -> Path:
    names = sorted(path.stem for path in EXAMPLES.glob("*.grc"))
    copy = Path(check_choice("--example", example.removesuffix(".grc"), names) + ".grc")
    if copy.exists() or copy.is_symlink():
        print(f"opening the {copy} that is already here", file=sys.stderr)
    else:
        shutil.copyfile(EXAMPLES / copy, copy)
    return copy
