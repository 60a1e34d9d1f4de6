"""The ``rmaccess`` command: runs one of ``commands``, and turns bad input into one line."""

import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .doctor.checks import COMMAND_PACKAGES, missing_packages, report

__all__ = ["main"]

_EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130

# What to do about each missing module that only some commands need.
_NEEDS_GNURADIO = (
    "this command needs GNU Radio 3.10, which this Python cannot import; "
    "`rmaccess doctor` names the cure"
)
_NEEDS_PACKAGE = "this command needs the Python package {}; `rmaccess doctor` names the cure"
_NUMPY_CLASH = "a package was built for another version of NumPy; `rmaccess doctor` names the cure"


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Runs one command and exits. Bad input gives one line on stderr and status 2."""
    # GNU Radio logs to stdout unless told otherwise, and stdout is for results.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    os.environ.setdefault("GR_CONF_LOG_LOG_LEVEL", "warn")
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _run(arguments)
    except KeyboardInterrupt:
        status = EXIT_INTERRUPTED
    except Exception as error:
        cause = _cause(error)
        if cause is None:
            raise
        print("rmaccess:", " ".join(cause.split()), file=sys.stderr)
        status = _EXIT_BAD_INPUT
    sys.exit(status or 0)


def _show_warning(message: Warning | str, *_where: object, **_how: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _run(arguments: list[str]) -> int | None:
    # The doctor must work where Click is what is missing.
    if "click" in missing_packages():
        if arguments in (["doctor"], ["doctor", "--radios"]):
            return report(radios="--radios" in arguments)
        raise ModuleNotFoundError(name="click")
    from ._group import rmaccess

    return rmaccess(arguments, prog_name="rmaccess", standalone_mode=False)


def _cause(error: Exception) -> str | None:
    """One line for an error that the user can mend; None for a fault of ours."""
    if hasattr(error, "format_message"):  # Click's usage errors
        return error.format_message()
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    # Compiled packages, such as SciPy, report this as a ValueError when they are imported.
    if isinstance(error, ValueError) and str(error).startswith("numpy.dtype size changed"):
        return _NUMPY_CLASH
    if isinstance(error, ValueError | OSError):
        return str(error)
    if isinstance(error, ImportError):
        package = (error.name or "").partition(".")[0]
        if package in ("gnuradio", "pmt") or _raised_in_gnuradio(error):
            return _NEEDS_GNURADIO
        if package in COMMAND_PACKAGES:
            return _NEEDS_PACKAGE.format(package)
    return None


def _raised_in_gnuradio(error: ImportError) -> bool:
    """A GNU Radio that is there but broken, as by a NumPy clash, names no missing module."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    module = frame.f_globals.get("__name__", "")
    return module.startswith(("gnuradio", "pmt")) and not module.startswith("gnuradio.rmaccess")
