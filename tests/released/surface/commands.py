"""Commands, flags and JSON keys, as seen from outside: by help text and by behaviour."""

import csv
import json
import os
import re
import tempfile
from pathlib import Path
from unittest import mock

from rmaccess.air import Transmitter
from rmaccess.recordings import SigmfWriter
from support.in_process import json_lines, run

_SUFFIXES = {"": 1, "k": 1e3, "M": 1e6}
# An entry of a help page begins near the margin; its further lines are indented more.
_FLAG = r"--?[a-z][a-z-]*"
_ENTRY = re.compile(rf"^[ *]{{1,30}}?({_FLAG}(?:,? +{_FLAG})?)(?= |$)", re.M)


def facts():
    listing = _help().partition("Commands")[2]
    found = _flags()
    for command in re.findall(r"^ {1,3}([a-z]+)  ", listing, re.M):
        found |= {f"rmaccess {command}": "command"} | _flags(command)
    with tempfile.TemporaryDirectory() as folder:
        return found | _outputs(Path(folder))


def _help(*command):
    with mock.patch.dict(os.environ, COLUMNS="400", TERMINAL_WIDTH="400"):
        process = run(*command, "--help")
    assert process.returncode == 0, process.stderr
    return re.sub(r"\x1b\[[\d;]*m|[│╭╮╰╯─]", "", process.stdout)


def _flags(*command):
    found, required = {}, []
    _, *entries = _ENTRY.split(_help(*command).partition("Commands")[0])
    for names, text in zip(entries[::2], entries[1::2], strict=True):
        text = " ".join(text.split())
        for flag in re.findall(_FLAG, names):
            kind = _kind(command, flag)
            if kind is None:
                continue
            where = " ".join(["rmaccess", *command, flag])
            found[where] = kind
            if choices := re.match(r"\[?([a-z\d]+(?:\|[a-z\d]+)+)", text):
                found |= {f"{where} {choice}": "choice" for choice in choices[1].split("|")}
            if default := re.search(r"default: \(?(-?[\d.]+(?:e-?\d+)?)([kM]?)\)?[];]", text):
                found[f"{where} default"] = float(default[1]) * _SUFFIXES[default[2]]
            if "required]" in text:
                required.append(flag)
    return found | {" ".join(["rmaccess", *command, "requires"]): required}


def _kind(command, flag):
    """With --help after it the command never runs, and a switch is refused for its value."""
    if flag == "-h":
        return "switch" if run(*command, flag).returncode == 0 else None
    process = run(*command, f"{flag}=1", "--help")
    if process.returncode == 0:
        return "takes a value"
    return "switch" if "not take a value" in process.stderr else None


def _outputs(folder):
    meta = folder / "burst.sigmf-meta"
    run("generate", meta, "--ids", 5)
    (user,) = json_lines(run("decode", meta, "--json", "--annotate", meta, "--force"))
    sweep = run("sweep", folder / "sweep", "-m", 4, "--users", 1, "--trials", 10, "--threads", 1)
    assert sweep.returncode == 0, sweep.stderr
    found = shape("decode --json", user) | shape("SigMF", json.loads(meta.read_text()))
    with SigmfWriter(folder / "timed.sigmf-meta", 1e6, frequency=915e6) as writer:
        writer.write(Transmitter().send([5]), time=(7, 0.5))
    found |= shape("decode --json", json_lines(run("decode", folder / "timed", "--json"))[0])
    found |= shape("SigMF", json.loads((folder / "timed.sigmf-meta").read_text()))
    for path in (folder / "sweep").iterdir():
        found[f"sweep writes {path.name}"] = True
        if path.suffix == ".csv":
            with path.open() as file:
                found |= {f"{path.name} column {name}": True for name in next(csv.reader(file))}
        elif path.suffix == ".json":
            found |= shape(path.name, json.loads(path.read_text()))
    return found


def shape(path, value):
    """The keys of a JSON value, and their types."""
    if isinstance(value, dict):
        inner = [shape(f"{path} {key}", item) for key, item in value.items()]
    elif isinstance(value, list):
        inner = [shape(f"{path}[]", item) for item in value]
    else:
        return {path: "number" if type(value) in (int, float) else type(value).__name__}
    return {path: type(value).__name__} | {k: v for each in inner for k, v in each.items()}
