"""A HackRF whose air is a file, behind the stock Soapy blocks. Use it in a child process only."""

import os
import subprocess
from pathlib import Path

import numpy as np

RATE = 8e6
_SOURCE = Path(__file__).with_name("soapy_file_radio.cc")


def build_driver(folder):
    """Returns the variables that make SoapySDR load this driver, and no real one."""
    plugins, root = folder / "plugins", folder / "empty"
    plugins.mkdir()
    root.mkdir()
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC", "-Wall", "-Wextra", "-Werror"]
    command = ["c++", *flags, _SOURCE, "-lSoapySDR", "-o", plugins / "libFileRadio.so"]
    subprocess.run(command, check=True)
    return {"SOAPY_SDR_PLUGIN_PATH": str(plugins), "SOAPY_SDR_ROOT": str(root)}


class FileHackrf:
    def __init__(self, driver, folder):
        self.path = folder / "air.cs8"
        self.environment = os.environ | driver | {"RMACCESS_TEST_AIR": str(self.path)}

    def settings(self):
        """What the last program set, by name."""
        lines = Path(f"{self.path}.log").read_text().splitlines()
        return {name: _number_or_text(value) for name, value in (x.split(" ", 1) for x in lines)}

    def samples(self):
        return (np.fromfile(self.path, np.int8).astype(np.float32) / 127).view(np.complex64)

    def play(self, samples):
        values = np.round(127 * np.asarray(samples, np.complex64).view(np.float32))
        np.clip(values, -128, 127).astype(np.int8).tofile(self.path)

    def cross_the_desk(self, cfo_hz, seed=1):
        """What was sent, as another HackRF gets it: weaker, off frequency, with DC and noise."""
        sent = self.samples()
        turn = np.exp(2j * np.pi * cfo_hz / RATE * np.arange(len(sent)))
        noise = np.random.default_rng(seed).standard_normal(2 * len(sent)).view(np.complex128)
        self.play(0.3 * sent * turn + 0.02 * noise + (0.2 - 0.1j))


def _number_or_text(text):
    try:
        return float(text)
    except ValueError:
        return text
