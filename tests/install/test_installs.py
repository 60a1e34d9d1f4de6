"""Each way to install, used from outside the checkout. The pip ones need a package index."""

import json
import re
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from support.commands import assert_refused
from support.grc import EXAMPLES, compile_flowgraphs
from support.radios import Desk

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]

MAIN_JOB = Path(__file__).with_name("main_job.py")
LIBRARY_JOB = """
import numpy, rmaccess as rm
(user,) = rm.Detector(8).detect(0.5j * rm.sequence(1234, 8)).users
print(numpy.__version__[0], user.id, round(float(user.taps[0].imag), 3))
"""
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
    assert command.read_text().startswith("#!/usr/bin/python3")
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


def test_cmake_install_and_uninstall(machine):
    prefix, build = machine.folder / "a prefix", machine.source / "build"
    machine.build("cmake", "-S", machine.source, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    machine.build("cmake", "--build", build, "--parallel", 2)
    machine.run("cmake", "--install", build)

    (packages,) = prefix.glob("lib/python*/site-packages")
    assert not list((packages / "gnuradio").glob("__init__.*"))
    paths = {"PYTHONPATH": str(packages), "GRC_BLOCKS_PATH": f"{prefix}/share/gnuradio/grc/blocks"}
    examples = sorted(prefix.glob("share/gnuradio/examples/rmaccess/*.grc"))
    assert [path.name for path in examples] == sorted(path.name for path in EXAMPLES.glob("*.grc"))
    python = machine.system_python
    environment = machine.environment | paths
    compile_flowgraphs(examples, machine.folder, python=python, environment=environment)
    assert_main_job_ran(machine.run(python, MAIN_JOB, "loopback.py", **paths), prefix)
    for program in ("channel_loopback.py", "cell_loopback.py"):
        machine.run(python, MAIN_JOB.with_name("first_user.py"), program, **paths)

    doctor = [prefix / "bin" / "rmaccess", "doctor"]
    assert "gnuradio-companion shows and runs the blocks" in machine.run(*doctor, **paths).stdout
    assert_every_command_works(machine, prefix / "bin")

    (packages / "neighbour.py").touch()
    machine.run("cmake", "--build", build, "--target", "uninstall")
    left = [path.name for path in prefix.rglob("*") if path.is_file() or "rmaccess" in path.name]
    assert left == ["neighbour.py"]


def test_pip_install_from_git_then_companion(machine):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-verify", "-m", "Test"]):
        machine.run("git", "-C", machine.source, *command)
    venv = machine.venv("venv", "--system-site-packages")
    machine.pip_install(venv, f"git+{machine.source.as_uri()}")
    assert_demo_works(machine, venv)

    report = machine.run(venv / "rmaccess", "doctor", GR_CONF_GRC_GLOBAL_BLOCKS_PATH="").stdout
    assert "the blocks are not on GRC's path" in report
    assert "rmaccess grc" in report

    companion = venv / "gnuradio-companion"
    companion.write_text(COMPANION)
    companion.chmod(0o755)
    command = [venv / "rmaccess", "grc", "--example", "loopback"]
    assert_main_job_ran(machine.run(*command, PATH=venv), venv.parent)

    companion.write_text("")
    (machine.folder / "loopback.grc").write_text("edited")
    machine.run(*command, PATH=venv)
    assert (machine.folder / "loopback.grc").read_text() == "edited"


def test_sdist_and_wheel_with_and_without_gnu_radio(machine):
    # By default this makes the sdist, and then the wheel from the sdist.
    machine.build(sys.executable, "-m", "build", "--outdir", "dist", machine.source)
    (wheel,) = machine.folder.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert not [name for name in archive.namelist() if name.startswith("gnuradio/__init__")]

    plain = machine.venv("plain")
    machine.pip_install(plain, wheel, "numpy>=2")
    assert machine.run(plain / "python", "-c", LIBRARY_JOB).stdout.split() == ["2", "1234", "0.5"]
    machine.run(plain / "rmaccess", "generate", "burst.sigmf-meta", "--ids", "0x1f")
    decoded = machine.run(plain / "rmaccess", "decode", "burst.sigmf-meta", "--json").stdout
    assert json.loads(decoded)["user_id"] == 31
    assert_refused(machine.run(plain / "rmaccess", "demo", status=2), "needs GNU Radio")
    assert "wrong Python" in machine.run(plain / "rmaccess", "doctor", status=1).stdout

    venv = machine.venv("venv", "--system-site-packages")
    machine.pip_install(venv, wheel)
    assert_demo_works(machine, venv)

    if np.__version__.startswith("1."):  # GNU Radio built for NumPy 2 also runs on NumPy 1
        machine.pip_install(venv, "--no-deps", "numpy>=2")
        report = machine.run(venv / "rmaccess", "doctor", status=1).stdout
        assert "NumPy clash" in report
        assert "pip install 'numpy<2'" in report
        refusal = machine.run(venv / "rmaccess", "demo", status=2).stderr
        assert "rmaccess doctor" in refusal.splitlines()[-1]
