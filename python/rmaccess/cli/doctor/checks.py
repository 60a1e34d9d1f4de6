"""The doctor's checks.

GNU Radio is only ever imported in a child process, because a broken one can crash Python.
"""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ... import __version__, simd_target
from .companion import DEFINITIONS, PACKAGES, companion_python, importing_environment

_TIMEOUT_S = 120
COMMAND_PACKAGES = ("click", "rich", "matplotlib", "scipy")
_RADIO_FINDERS = {"UHD": ("uhd_find_devices",), "Soapy": ("SoapySDRUtil", "--find")}
_NUMPY_CLASH = re.compile(r"compiled using NumPy|_ARRAY_API|numpy\.core\.multiarray|ABI version")

_GNURADIO_VERSION = "from gnuradio import gr, blocks; print(gr.version())"
_LOOP_BACK = """
import pmt
from gnuradio import blocks, gr, rmaccess
flowgraph, sink = gr.top_block(), blocks.vector_sink_c(256)
source = rmaccess.preamble_source(8, [5], slots=1)
flowgraph.connect(source, rmaccess.slot_detector(8, tag_output=True), sink)
flowgraph.run()
found = [pmt.to_python(tag.value)[0]["user_id"] for tag in sink.tags()]
assert found == [5], f"sent ID 5 and found {found}"
"""
_BLOCK_PATHS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print(*Config(gr.version(), prefs=gr.prefs()).block_paths, sep="\\n")
"""
_GTK = "import gi; gi.require_version('Gtk', '3.0')"


@dataclass(frozen=True)
class _Finding:
    verdict: str  # "ok", "warn" or "FAIL"
    text: str
    cure: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Answer:
    ok: bool
    output: str
    errors: str

    @property
    def cause(self) -> str:
        return (self.errors.splitlines() or ["it ended without a word"])[-1]


def report(*, radios: bool = False) -> int:
    """Prints every finding. The exit status is 1 if something is broken; a warning is not."""
    status = 0
    for finding in _findings(radios):
        print(f"{finding.verdict:<5} {finding.text}", flush=True)
        for index, line in enumerate(finding.cure):
            print(f"      {'' if index else 'cure:':<5} {line}", flush=True)
        status |= finding.verdict == "FAIL"
    return status


def missing_packages() -> list[str]:
    """What some commands need and this Python lacks."""
    return [name for name in COMMAND_PACKAGES if find_spec(name) is None]


def _findings(radios: bool) -> Iterator[_Finding]:
    yield _Finding("ok", f"rmaccess {__version__} in {PACKAGES}")
    yield _Finding("ok", f"Python {platform.python_version()} at {sys.executable}")
    yield _Finding("ok", f"NumPy {np.__version__}")
    yield _Finding("ok", f"SIMD target {simd_target()}")
    yield _check_packages()
    gnuradio = _check_gnuradio()
    yield gnuradio
    if gnuradio.verdict == "ok":
        yield _check_blocks()
        yield _check_qt()
        yield _check_companion()
    if radios:
        yield from (_find_radios(kind, command) for kind, command in _RADIO_FINDERS.items())


def _run(command: list[str], environment: dict[str, str] | None = None) -> _Answer:
    try:
        child = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return _Answer(False, "", str(error))
    return _Answer(child.returncode == 0, child.stdout.strip(), child.stderr.strip())


def _ask_ours(code: str) -> _Answer:
    return _run([sys.executable, "-P", "-c", code], importing_environment())


def _ask_another(python: str, code: str) -> _Answer:
    # Not -P, which an older Python lacks: the current folder must not pass for an install.
    without_current_folder = "import sys; sys.path[:] = filter(None, sys.path)"
    return _run([python, "-c", f"{without_current_folder}\n{code}"])


def _pip(*arguments: str) -> str:
    return shlex.join([sys.executable, "-m", "pip", "install", *arguments])


def _venv_cure(python: str) -> tuple[str, ...]:
    return (
        "install into a venv that sees GNU Radio; in gr-rmaccess's source folder:",
        f"{shlex.quote(python)} -m venv --system-site-packages ~/rmaccess-venv",
        "~/rmaccess-venv/bin/pip install .",
    )


def _check_packages() -> _Finding:
    missing = missing_packages()
    if not missing:
        return _Finding("ok", "the commands have their Python packages")
    text = f"the blocks and the library do not need them, but commands lack {', '.join(missing)}"
    if sys.prefix == sys.base_prefix:
        packages = " ".join(f"python3-{name}" for name in missing)
        return _Finding("warn", text, (f"sudo apt install {packages}",))
    return _Finding("warn", text, (_pip(*missing, f"numpy=={np.__version__}"),))


def _check_gnuradio() -> _Finding:
    answer = _ask_ours(_GNURADIO_VERSION)
    if _NUMPY_CLASH.search(answer.errors):
        wanted = "numpy<2" if np.lib.NumpyVersion(np.__version__).major >= 2 else "numpy>=2"
        text = (
            f"NumPy clash: GNU Radio was built for another major version than {np.__version__}, "
            f"which is in {Path(np.__file__).parent}"
        )
        return _Finding("FAIL", text, (_pip(wanted, "scipy", "matplotlib", "contourpy"),))
    if answer.ok and answer.output.lstrip("v").startswith("3.10."):
        return _Finding("ok", f"GNU Radio {answer.output}")
    if answer.ok:
        text = f"GNU Radio is {answer.output}, and the blocks are made for 3.10"
        return _Finding("warn", text, ("install GNU Radio 3.10",))
    for python in _other_pythons():
        if _ask_another(python, _GNURADIO_VERSION).ok:
            text = f"wrong Python: GNU Radio imports in {python}, not in this one ({answer.cause})"
            return _Finding("FAIL", text, _venv_cure(python))
    text = f"no Python here imports GNU Radio, so only the library works ({answer.cause})"
    return _Finding("FAIL", text, ("install GNU Radio 3.10: sudo apt install gnuradio",))


def _other_pythons() -> list[str]:
    on_path = [shutil.which("python3", path=folder) for folder in os.get_exec_path()]
    pythons = dict.fromkeys([companion_python(), "/usr/bin/python3", *on_path])
    return [python for python in pythons if python and python != sys.executable]


def _check_blocks() -> _Finding:
    answer = _ask_ours(_LOOP_BACK)
    if answer.ok:
        return _Finding("ok", "the blocks run: a loop-back flowgraph found the ID that it sent")
    cure = ("remove every earlier install of gr-rmaccess, and install it again",)
    return _Finding("FAIL", f"the blocks do not run ({answer.cause})", cure)


def _check_qt() -> _Finding:
    answer = _ask_ours("import PyQt5.QtWidgets, pyqtgraph")
    if answer.ok:
        return _Finding("ok", "the monitor has PyQt5 and pyqtgraph")
    text = f"the monitor cannot run ({answer.cause})"
    return _Finding("warn", text, ("sudo apt install python3-pyqt5 python3-pyqtgraph",))


def _check_companion() -> _Finding:
    python = companion_python()
    if python is None:
        return _Finding("warn", "gnuradio-companion is not on PATH", ("sudo apt install gnuradio",))
    gtk = _ask_ours(_GTK)
    if not gtk.ok:
        text = f"Companion cannot start ({gtk.cause})"
        return _Finding("warn", text, ("sudo apt install python3-gi-cairo gir1.2-gtk-3.0",))

    faults, settings = [], []
    folders = _ask_another(python, _BLOCK_PATHS).output.splitlines()
    if not any(any(Path(folder).rglob("rmaccess_*.block.yml")) for folder in folders):
        faults.append("the blocks are not on GRC's path")
        settings.append(f"GRC_BLOCKS_PATH={shlex.quote(str(DEFINITIONS))}")
    if not _ask_another(python, "from gnuradio.rmaccess import slot_detector").ok:
        faults.append(f"its Python, {python}, does not import them")
        settings.append(f"PYTHONPATH={shlex.quote(str(PACKAGES))}")
    if not faults:
        return _Finding("ok", "gnuradio-companion shows and runs the blocks")
    cure = [f"export {' '.join(settings)}"]
    if "click" not in missing_packages():
        cure = [
            "start Companion with `rmaccess grc`, or before gnuradio-companion and grcc:",
            *cure,
        ]
    return _Finding("warn", f"in plain gnuradio-companion {', and '.join(faults)}", tuple(cure))


def _find_radios(kind: str, command: tuple[str, ...]) -> _Finding:
    if shutil.which(command[0]) is None:
        cure = ("sudo apt install uhd-host soapysdr-tools",)
        return _Finding("warn", f"cannot list {kind} radios without {command[0]}", cure)
    answer = _run(list(command))
    if not answer.ok:
        return _Finding("warn", f"{command[0]} found no {kind} radio")
    return _Finding("ok", "\n      ".join([f"{kind} radios:", *answer.output.splitlines()]))
