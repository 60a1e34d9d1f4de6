"""What a user does after any install."""

import json
import re
import shutil
from pathlib import Path

from support.radios import Desk

# As deep as ./run's build/dev, so that ccache sees the same relative paths.
BUILD = "build/install"
MAIN_JOB = Path(__file__).with_name("main_job.py")
PACKAGE_PLACES = """
import click, matplotlib, numpy, rich, scipy
print(*(package.__file__ for package in (click, matplotlib, numpy, rich, scipy)))
"""
# Stands in for the window: compiles and runs its flowgraph on its own Python, as F6 does.
COMPANION = f"""#!/usr/bin/python3
import subprocess, sys
subprocess.run([sys.executable, {shutil.which("grcc")!r}, sys.argv[1]], check=True)
subprocess.run([sys.executable, {str(MAIN_JOB)!r}, "loopback.py"], check=True)
"""


def assert_main_job_ran(process, installed_under):
    location, found_share = process.stdout.splitlines()[-2:]
    assert Path(location).is_relative_to(installed_under)
    assert float(found_share) > 0.97


def assert_demo_works(machine, bin_folder):
    table = machine.run(bin_folder / "rmaccess", "demo", "--slots", 10).stdout
    assert int(re.search(r"found (\d+) of 80 sent", table)[1]) >= 77


def assert_every_command_works(machine, bin_folder):
    """On the system's Python, which sees none of this venv's packages."""
    command = bin_folder / "rmaccess"
    assert machine.run("cat", command).stdout.startswith("#!/usr/bin/python3")
    places = machine.run(machine.system_python, "-c", PACKAGE_PLACES).stdout.split()
    assert {Path(place).parents[1] for place in places} == {Path("/usr/lib/python3/dist-packages")}

    listing = machine.run(command, "--help").stdout.partition("Commands:")[2]
    untried = set(re.findall(r"^  (\w+)", listing, re.M)) - {"doctor", "demo"}

    def run(name, *arguments, **options):
        untried.discard(name)
        return machine.run(command, name, *arguments, **options)

    assert_demo_works(machine, bin_folder)
    assert "2 of 2 devices got in" in run("demo", "--cell", "--users", 2).stdout
    run("generate", "burst", "--ids", 31, "--radio-rate", "2.4M")
    assert (
        json.loads(run("decode", "burst", "--json", "--annotate", "seen").stdout)["user_id"] == 31
    )
    run("sweep", "curves", "--users", 2, "--trials", 10)
    run("paper", "figures", "--trials", 1)
    assert (machine.folder / "curves" / "sweep.png").exists()
    assert list(machine.folder.glob("figures/*.png"))

    desk = Desk(machine.folder)

    def on_radio(name, *arguments):
        untried.discard(name)
        radio = ("--radio", "hackrf", "--freq", "915M")
        return machine.run(*desk.isolation, command, name, *radio, *arguments, **desk.variables)

    on_radio("tx", "--ids", 31, "--slots", 1)
    assert json.loads(on_radio("rx", "--duration", 0.05, "--json").stdout)["user_id"] == 31
    assert "--ppm" in on_radio("calibrate", "--bursts", 1).stdout

    windowless = machine.folder / "windowless" / "gnuradio-companion"
    windowless.parent.mkdir()
    windowless.write_text(COMPANION)
    windowless.chmod(0o755)
    opened = run("grc", "--example", "loopback", PATH=windowless.parent)
    assert_main_job_ran(opened, bin_folder.parent)
    assert not untried
