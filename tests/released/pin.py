"""Pins a release: ``PYTHONPATH=tests .venv/bin/python -m released.pin`` in its checkout.

It makes a folder named after the version, which test_released.py then holds every later commit
to. To pin another built checkout, put its python/ on PYTHONPATH too.
"""

import json
import shutil
import sys
from pathlib import Path

import rmaccess
from support.in_process import run

from .surface import PARTS

SENT = ("--ids", "5,31", "-m", 5)
STORED_BY = {
    "burst.sigmf-meta": (
        "generate",
        *SENT,
        "--cell-id",
        3,
        "--radio-rate",
        "2M",
        "--lo-offset",
        "500k",
    ),
    "grid.sigmf-meta": ("generate", *SENT, "--sync", "grid", "--slots", 2, "--rate", "250k"),
    "sweep": (
        "sweep",
        "-m",
        5,
        "--users",
        "1,3",
        "--trials",
        50,
        "--algorithm",
        "ensemble:fast,iterative:list=2x2",
    ),
}


def store_files(folder):
    folder.mkdir()
    for name, (command, *options) in STORED_BY.items():
        assert run(command, folder / name, *options).returncode == 0
    burst = folder / "burst.sigmf-meta"
    assert run("decode", burst, "--annotate", burst, "--force").returncode == 0
    for plot in folder.rglob("*.png"):
        plot.unlink()


def main():
    folder = Path(__file__).with_name(rmaccess.__version__)
    if folder.exists():
        sys.exit(f"{folder} is pinned already; a new release needs a new version")
    described = {part: facts() for part, facts in PARTS.items()}
    shutil.copytree(Path(rmaccess.__file__).parents[2] / "examples", folder / "examples")
    store_files(folder / "files")
    for part, facts in described.items():
        lines = [f"{json.dumps(key)}: {json.dumps(facts[key])}" for key in sorted(facts)]
        (folder / f"{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
