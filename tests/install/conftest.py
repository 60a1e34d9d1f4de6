import fcntl
import os
import shutil
import subprocess
import sys

import pytest

from install.uses import BUILD
from support.grc import ROOT

# What would let an install lean on the checkout.
LEAKS = ("PYTHONPATH", "GRC_BLOCKS_PATH", "VIRTUAL_ENV", "PYTHONHOME")


class Machine:
    """A user's machine: a folder with a copy of the source, and a clean environment."""

    def __init__(self, folder):
        self.folder = folder
        self.source = folder / "source"
        self.entrance = []  # a command that runs the rest in another namespace
        self.system_python = sys._base_executable
        self.environment = {k: v for k, v in os.environ.items() if k not in LEAKS} | {
            "QT_QPA_PLATFORM": "offscreen",
            "PIP_DISABLE_PIP_VERSION_CHECK": "1",
            "GR_PREFS_PATH": str(folder),
            "GRC_HIER_PATH": str(folder / "hierarchical"),
        }
        self._copy_source()

    def run(self, *command, status=0, **variables):
        process = subprocess.run(
            list(map(str, [*self.entrance, *command])),
            cwd=self.folder,
            env=self.environment | {name: str(value) for name, value in variables.items()},
            capture_output=True,
            text=True,
        )
        assert process.returncode == status, process.stdout + process.stderr
        return process

    def build(self, *command):
        """Runs a command that compiles. With ccache, the installs reuse what ./run compiled."""
        cache = ROOT / "build" / "ccache"
        cache.mkdir(parents=True, exist_ok=True)
        sharing = {
            "CMAKE_CXX_COMPILER_LAUNCHER": shutil.which("ccache") or "",
            # The same command lines under CMake and under pip.
            "CMAKE_GENERATOR": "Ninja",
            "CXX": os.environ.get("CXX", "c++"),
            "CCACHE_DIR": os.environ.get("CCACHE_DIR", cache),
            "CCACHE_BASEDIR": self.folder,
            "TMPDIR": self.folder,
            "SKBUILD_BUILD_DIR": BUILD,
        }
        with open(cache / "turn", "w") as turn:
            fcntl.flock(turn, fcntl.LOCK_EX)
            self.run(*command, **sharing)

    def venv(self, name, *options):
        """The bin/ of a new venv. It borrows our pip, as installing one takes seconds."""
        self.run(self.system_python, "-m", "venv", "--without-pip", *options, name)
        return self.folder / name / "bin"

    def pip_install(self, bin_folder, *arguments):
        pip = [sys.executable, "-m", "pip", "--python", bin_folder / "python"]
        self.build(*pip, "install", "--no-compile", *arguments)

    def _copy_source(self):
        listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        names = subprocess.run(listing, cwd=ROOT, capture_output=True, text=True).stdout
        if not names:
            pytest.skip("the install tests need a git checkout")
        for name in names.rstrip("\0").split("\0"):
            if (ROOT / name).is_file():
                (self.source / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, self.source / name)


@pytest.fixture
def machine(tmp_path):
    yield Machine(tmp_path)
    shutil.rmtree(tmp_path)  # hundreds of megabytes
