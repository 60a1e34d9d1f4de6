"""Runs a command in this process, which saves starting Python for each."""

import contextlib
import io
import json
from subprocess import CompletedProcess

import pytest

from rmaccess.cli import main


def run(*arguments):
    """As ``support.commands.rmaccess``. GNU Radio's own log is not in the result."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
        pytest.raises(SystemExit) as end,
    ):
        main([str(argument) for argument in arguments])
    return CompletedProcess(arguments, end.value.code, stdout.getvalue(), stderr.getvalue())


def json_lines(process):
    """Strictly: NaN and Infinity are not JSON."""
    assert process.returncode == 0, process.stderr
    return [json.loads(line, parse_constant=pytest.fail) for line in process.stdout.splitlines()]


def ids_by_slot(users):
    slots = {}
    for user in users:
        slots.setdefault(user["slot"], set()).add(user["user_id"])
    return slots
