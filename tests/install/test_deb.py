"""The package that `./run deb` made, installed in an overlay that only this test sees."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from install.uses import MAIN_JOB, assert_every_command_works, assert_main_job_ran

PACKAGE = os.environ.get("RMACCESS_DEB")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.timeout(1800),
    pytest.mark.skipif(not PACKAGE, reason="`./run deb` runs this, as root"),
]

# The namespace lasts until its standard input closes.
OVERLAY = """
mount -t tmpfs tmpfs .
cd "$PWD"
for top in usr var etc; do
  mkdir $top $top-work
  mount -t overlay overlay -o lowerdir=/$top,upperdir=$top,workdir=$top-work /$top
done
echo ready
read -r _
"""
# F5 is Generate, which Companion refuses for a flowgraph with a missing block.
GENERATE = """
gnuradio-companion loopback.grc &
trap "kill $!" EXIT
for attempt in $(seq 150); do
  sleep 2
  xdotool search --onlyvisible --name loopback windowfocus key F5 || continue
  if grep -qs __main__ loopback.py; then exit 0; fi
done
exit 1
"""


@pytest.fixture
def overlaid(machine):
    layers = machine.folder / "layers"
    layers.mkdir()
    command = ["unshare", "--mount", "--propagation", "private", "sh", "-ec", OVERLAY]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=layers, text=True, **pipes) as holder:
        assert holder.stdout.readline() == "ready\n", "no overlay can be mounted here"
        enter = shutil.which("nsenter")
        machine.entrance = [enter, "--mount", "--target", holder.pid, f"--wdns={machine.folder}"]
        yield machine


def test_companion_and_every_command_work_and_removal_leaves_nothing(overlaid):
    machine, python = overlaid, overlaid.system_python
    machine.run("dpkg", "--install", PACKAGE)

    machine.run("cp", "/usr/share/gnuradio/examples/rmaccess/loopback.grc", ".")
    machine.run("xvfb-run", "--auto-servernum", "sh", "-ec", GENERATE, HOME=machine.folder)
    assert_main_job_ran(machine.run(python, MAIN_JOB, "loopback.py"), "/usr/lib")
    report = machine.run("/usr/bin/rmaccess", "doctor").stdout
    assert "gnuradio-companion shows and runs the blocks" in report
    assert_every_command_works(machine, Path("/usr/bin"))

    machine.run("dpkg", "--remove", "gr-rmaccess")
    assert machine.run("find", machine.folder / "layers/usr", "-name", "*rmaccess*").stdout == ""
