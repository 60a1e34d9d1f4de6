"""Test radios under the real drivers: UHD on timed_radio.cc, and SoapyHackRF on libhackrf.cc.

A driver searches the network when it opens a radio. So programs run only through ``Desk``, in a
network namespace of their own.
"""

import fcntl
import functools
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from support.flowgraphs import PATIENCE_S
from support.grc import ROOT

_HERE = Path(__file__).parent
_BUILD = ROOT / "build" / "test-radios"
_LIBRARIES = {
    "timed_radio.cc": ("plugins/libTimed.so", "-lSoapySDR"),
    "libhackrf.cc": ("libhackrf.so.0", "-Wl,-soname,libhackrf.so.0"),
}
_FLAGS = ["-std=c++17", "-O1", "-shared", "-fPIC", "-pthread", "-Wall", "-Wextra", "-Werror"]


@functools.cache
def _isolation():
    for command in (["unshare", "-n"], ["unshare", "-rn"]):
        if subprocess.run(["env", *command, "true"], capture_output=True).returncode == 0:
            return command
    pytest.skip("no network namespace can be made here, and real drivers are opened only in one")


def _installed(pattern, package):
    found = sorted(Path("/usr/lib").glob(f"*/{pattern}"))
    return found[0] if found else pytest.skip(f"needs the package {package}")


@functools.cache
def _drivers():
    """The variables that make SoapySDR load these two drivers, and no other."""
    _installed("uhd/modules/libsoapySupport.so", "uhd-soapysdr")
    _installed("libhackrf.so", "libhackrf-dev")
    hackrf = _installed("SoapySDR/modules*/libHackRFSupport.so", "soapysdr-module-hackrf")
    plugins = _BUILD / "plugins"
    plugins.mkdir(parents=True, exist_ok=True)
    with open(_BUILD / "turn", "w") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        if not (plugins / hackrf.name).is_symlink():
            (plugins / hackrf.name).symlink_to(hackrf)
        for name, (library, link) in _LIBRARIES.items():
            source, target = _HERE / name, _BUILD / library
            if not target.exists() or target.stat().st_mtime < source.stat().st_mtime:
                subprocess.run(["c++", *_FLAGS, source, link, "-o", target], check=True)
    return {
        "SOAPY_SDR_PLUGIN_PATH": str(plugins),
        "SOAPY_SDR_ROOT": str(_BUILD),
        "LD_LIBRARY_PATH": str(_BUILD),
    }


def timed(**arguments):
    """The device arguments of a timed radio; timed_radio.cc lists them."""
    return ",".join(["type=soapy", "driver=timed", *(f"{k}={v}" for k, v in arguments.items())])


class Desk:
    """Runs programs on test radios, whose air is one file."""

    def __init__(self, folder):
        self.air = folder / "air"
        self.isolation = _isolation()
        self.variables = _drivers() | {"RMACCESS_TEST_AIR": str(self.air)}

    @contextmanager
    def started(self, *arguments, program=("-m", "rmaccess"), fault=""):
        """The running process, which is killed at the end if it has not ended."""
        variables = {
            "RMACCESS_TEST_FAULT": fault,
            "PYTHONPATH": str(ROOT / "tests"),
            "GR_CONF_LOG_LOG_FILE": "stderr",
        }
        with subprocess.Popen(
            [*self.isolation, sys.executable, *map(str, [*program, *arguments])],
            env=os.environ | self.variables | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def run(self, *arguments, **options):
        with self.started(*arguments, **options) as process:
            stdout, stderr = process.communicate(timeout=PATIENCE_S)
        assert "fault" not in self.settings(), self.settings()["fault"]
        return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)

    def settings(self):
        """What the radios were last given, by name."""
        log = Path(f"{self.air}.log")
        lines = log.read_text().splitlines() if log.exists() else []
        return {name: _number_or_text(value) for name, value in (x.split(" ", 1) for x in lines)}

    def bursts(self):
        """What timed radios have sent, as (time, samples)."""
        words = np.fromfile(self.air, np.float64) if self.air.exists() else []
        bursts = []
        while len(words):
            end = 2 + int(words[1])
            bursts.append((words[0], words[2:end].view(np.complex64)))
            words = words[end:]
        return bursts

    def play_bursts(self, bursts):
        with open(self.air, "wb") as file:
            for time, samples in bursts:
                np.array([time, len(samples)], np.float64).tofile(file)
                np.asarray(samples, np.complex64).tofile(file)

    def stream(self):
        """What a HackRF has sent."""
        return np.fromfile(self.air, np.complex64)

    def play_stream(self, samples, *, cfo_hz=0, rate=8e6):
        turn = np.exp(2j * np.pi * cfo_hz / rate * np.arange(len(samples)))
        (samples * turn).astype(np.complex64).tofile(self.air)


def _number_or_text(text):
    try:
        return float(text)
    except ValueError:
        return text
