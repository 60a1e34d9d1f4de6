"""The ``rmaccess`` command. Each public module here holds the command of its name."""

import os
import pkgutil
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from ._diagnosis import COMMAND_PACKAGES, missing_packages, report

__all__ = ["main"]

_EXIT_BAD_INPUT = 2
_EXIT_INTERRUPTED = 130
_HELP_ORDER = ("demo", "generate", "decode", "tx", "rx", "calibrate", "sweep", "paper", "grc")

# What to do about each missing module that only some commands need.
_NEEDS_GNURADIO = (
    "this command needs GNU Radio 3.10, which this Python cannot import; "
    "`rmaccess doctor` names the cure"
)
_NEEDS_PIP = "this command needs the Python package {}; `rmaccess doctor` names the cure"


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Runs one command and exits. Bad input gives one line on stderr and status 2."""
    # GNU Radio logs to stdout unless told otherwise, and stdout is for results.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    os.environ.setdefault("GR_CONF_LOG_LOG_LEVEL", "warn")
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        status = _run(arguments)
    except KeyboardInterrupt:
        status = _EXIT_INTERRUPTED
    except Exception as error:
        cause = _cause(error)
        if cause is None:
            raise
        print("rmaccess:", " ".join(cause.split()), file=sys.stderr)
        status = _EXIT_BAD_INPUT
    sys.exit(status or 0)


def _run(arguments: list[str]) -> int | None:
    # A CMake install brings no Typer, and the doctor must work there too.
    if "typer" in missing_packages():
        if arguments in (["doctor"], ["doctor", "--radios"]):
            return report(radios="--radios" in arguments)
        raise ModuleNotFoundError(name="typer")
    return _application()(arguments, prog_name="rmaccess", standalone_mode=False)


def _cause(error: Exception) -> str | None:
    """One line for an error that the user can mend; None for a fault of ours."""
    if hasattr(error, "format_message"):  # a usage error, whose class depends on Typer's version
        return error.format_message()
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | OSError):
        return str(error)
    if isinstance(error, ImportError):
        package = (error.name or "").partition(".")[0]
        if package in ("gnuradio", "pmt") or _raised_in_gnuradio(error):
            return _NEEDS_GNURADIO
        if package in COMMAND_PACKAGES:
            return _NEEDS_PIP.format(package)
    return None


def _raised_in_gnuradio(error: ImportError) -> bool:
    """A GNU Radio that is there but broken, as by a NumPy clash, names no missing module."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    module = frame.f_globals.get("__name__", "")
    return module.startswith(("gnuradio", "pmt")) and not module.startswith("gnuradio.rmaccess")


def _application() -> Any:
    import typer

    def show_version(wanted: bool) -> None:
        if wanted:
            print(f"rmaccess {__version__}")
            raise typer.Exit

    version_option = typer.Option(
        False, "--version", callback=show_version, is_eager=True, help="Show the version and exit."
    )

    def rmaccess(version: bool = version_option) -> None:
        """Massive random access with Reed-Muller sequences: IDs in, IDs and channel taps out."""

    application = typer.Typer(
        callback=rmaccess,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in _command_names():
        application.command(name)(getattr(import_module(f".{name}", __name__), name))
    return application


def _command_names() -> list[str]:
    found = {module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"}
    return [name for name in _HELP_ORDER if name in found] + sorted(found.difference(_HELP_ORDER))
