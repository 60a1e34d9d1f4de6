"""Where this install keeps its files for GNU Radio Companion, and how Companion is started."""

import os
import shutil
import site
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
_SHARE = _PACKAGE / "share" if (_PACKAGE / "share").is_dir() else _PACKAGE.parents[1]  # a checkout

PACKAGES = _PACKAGE.parent
DEFINITIONS = _SHARE / "grc"
EXAMPLES = _SHARE / "examples"


def companion_script() -> str | None:
    return shutil.which("gnuradio-companion")


def companion_python() -> str | None:
    """The Python that ``gnuradio-companion`` runs on, whatever venv is active."""
    script = companion_script()
    if script is None:
        return None
    with open(script, errors="replace") as file:
        words = file.readline().removeprefix("#!").split()
    return next((shutil.which(word) for word in words if "python" in Path(word).name), None)


def importing_environment() -> dict[str, str]:
    """An environment in which this Python, started afresh, imports this install."""
    searched = [*site.getsitepackages(), site.getusersitepackages()]
    if PACKAGES in (Path(folder).resolve() for folder in searched):
        return dict(os.environ)
    return os.environ | _prepended("PYTHONPATH", PACKAGES)


def companion_environment() -> dict[str, str]:
    """The same, in which Companion also lists our blocks."""
    return importing_environment() | _prepended("GRC_BLOCKS_PATH", DEFINITIONS)


def _prepended(variable: str, folder: Path) -> dict[str, str]:
    return {variable: os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))}
