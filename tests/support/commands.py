"""Runs the ``rmaccess`` command as a user does."""

import subprocess
import sys


def rmaccess(*arguments, **options):
    """The finished process, with text in ``stdout`` and ``stderr``."""
    command = [sys.executable, "-m", "rmaccess", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def assert_refused(process, *causes):
    """Bad input: status 2, and one line that names the cause."""
    assert process.returncode == 2, process.stderr
    assert len(process.stderr.splitlines()) == 1, process.stderr
    for cause in causes:
        assert cause in process.stderr
