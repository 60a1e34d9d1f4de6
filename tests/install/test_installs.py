"""Each way to install, used from outside the checkout. The pip ones need a package index."""

import json
import re
import sys
import zipfile

import numpy as np
import pytest

from install.uses import (
    BUILD,
    COMPANION,
    MAIN_JOB,
    assert_demo_works,
    assert_every_command_works,
    assert_main_job_ran,
)
from support.commands import assert_refused
from support.grc import EXAMPLES, compile_flowgraphs

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]

LIBRARY_JOB = """
import numpy, rmaccess as rm
(user,) = rm.Detector(8).detect(0.5j * rm.sequence(1234, 8)).users
print(numpy.__version__[0], user.id, round(float(user.taps[0].imag), 3))
"""


def test_cmake_install_and_uninstall(machine):
    prefix, build = machine.folder / "a prefix", machine.source / BUILD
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
        (kernel,) = [name for name in archive.namelist() if name.endswith(".so")]
        archive.extract(kernel, machine.folder)
    headers = machine.run("readelf", "--dynamic", kernel).stdout
    needed = set(re.findall(r"Shared library: \[lib([^.]+)", headers))
    assert {"c"} <= needed <= {"c", "m", "stdc++", "gcc_s", "pthread"}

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
