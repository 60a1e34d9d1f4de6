"""The faults of real installs are tested in tests/install."""

import os

import rmaccess as rm
from support.commands import rmaccess
from support.grc import DEFINITIONS, ROOT


def test_a_sound_install_needs_no_cure():
    paths = {"GRC_BLOCKS_PATH": str(DEFINITIONS), "PYTHONPATH": str(ROOT / "python")}
    process = rmaccess("doctor", env=os.environ | paths)
    assert process.returncode == 0
    assert {line.split()[0] for line in process.stdout.splitlines()} == {"ok"}
    assert f"SIMD target {rm.simd_target()}" in process.stdout


def test_radios_are_listed_only_when_asked(tmp_path):
    # With this folder as the whole PATH, no real search can start.
    finder = tmp_path / "uhd_find_devices"
    finder.write_text('#!/bin/sh\necho "product: B210"\n: > "$0.ran"\n')
    finder.chmod(0o755)
    environment = os.environ | {"PATH": str(tmp_path)}

    rmaccess("doctor", env=environment)
    assert not finder.with_suffix(".ran").exists()
    report = rmaccess("doctor", "--radios", env=environment).stdout
    assert "product: B210" in report
    assert "cannot list Soapy radios" in report
