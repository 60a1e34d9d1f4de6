"""Whatever a release offered keeps working. Each folder here is one release; see pin.py."""

import ast
import csv
import functools
import json
import shutil
import tomllib
from pathlib import Path
from unittest import mock

import pytest
import yaml
from gnuradio import rmaccess

from released.surface import PARTS, library
from rmaccess import sim
from support.flowgraphs import collect
from support.grc import compile_flowgraphs, flowgraph_class, qt_application, seeded_copy
from support.in_process import ids_by_slot, json_lines, run

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/library.json"))
EXAMPLES = sorted(HERE.glob("*/examples/*.grc"))
WIDENED = tomllib.loads((HERE / "widened.toml").read_text())

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def broken(pinned, today):
    """A list says what a caller must give, and may shrink. Every other fact must stay."""

    def holds(key, was):
        if key not in today:
            return False
        if isinstance(was, list):
            return set(today[key]) <= set(was)
        return today[key] == was or repr(today[key]) == repr(was) == "nan"

    return {
        key: f"was {was!r}, is {today[key]!r}" if key in today else "is gone"
        for key, was in pinned.items()
        if not holds(key, was)
    }


@functools.cache
def offered(part):
    return PARTS[part]()


@each_release
@pytest.mark.parametrize("part", PARTS)
def test_all_that_was_offered_still_is(release, part):
    pinned = json.loads((release / f"{part}.json").read_text())
    faults = broken(pinned, offered(part))
    assert not [f"{key} {fault}" for key, fault in faults.items() if key not in WIDENED]


@pytest.mark.parametrize(
    ("changed", "is_compatible"),
    [
        (lambda m, rate=1, extra=0, *, seed=None, more=0: 0, True),
        (lambda m=8, rate=1.0, seed=None: 0, True),
        (lambda m, rate=1: 0, False),
        (lambda m, rate=2, *, seed=None: 0, False),
        (lambda m, *, rate=1, seed=None: 0, False),
        (lambda m, /, rate=1, *, seed=None: 0, False),
        (lambda m, extra=0, rate=1, *, seed=None: 0, False),
        (lambda m, rate=1, *, seed=None, more: 0, False),
    ],
)
def test_additions_pass_and_changes_fail(changed, is_compatible):
    pinned = library.describe("f", lambda m, rate=1, *, seed=None: 0)
    assert (not broken(pinned, library.describe("f", changed))) == is_compatible


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    compiled = {}
    for release in RELEASES:
        paths = [path for path in EXAMPLES if path.is_relative_to(release)]
        folder = tmp_path_factory.mktemp("released")
        copies = [seeded_copy(path, folder) for path in paths]
        compiled |= zip(paths, compile_flowgraphs(copies, folder), strict=True)
    return compiled


def needs_radio(path):
    blocks = yaml.safe_load(path.read_text())["blocks"]
    return any(block["id"].startswith(("uhd_", "soapy_")) for block in blocks)


def example_id(path):
    return f"{path.parents[1].name}-{path.stem}"


def holds_a_real_user(pdus):
    """A false alarm is weak, and does not repeat."""
    ids = {metadata["user_id"] for metadata, _ in pdus}
    return len(ids) < len(pdus) or any(metadata["snr_db"] > 5 for metadata, _ in pdus)


@pytest.mark.parametrize("path", [p for p in EXAMPLES if not needs_radio(p)], ids=example_id)
def test_an_example_still_finds_users(programs, path):
    qt_application()
    flowgraph = flowgraph_class(programs[path])()
    finders = ("slot_detector", "receiver", "access_point")
    (finder,) = (block for block in vars(flowgraph).values() if type(block).__name__ in finders)
    users = collect(flowgraph, finder, "users")
    flowgraph.start()
    try:
        users.wait_until(holds_a_real_user)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert finder.error is None


@pytest.mark.parametrize("path", [p for p in EXAMPLES if needs_radio(p)], ids=example_id)
def test_a_radio_example_still_makes_our_blocks(programs, path):
    """Only the calls that make our blocks are run, so no driver is opened."""
    tree = ast.parse(programs[path].read_text())
    flowgraph = yaml.safe_load(path.read_text())
    ours = {block["name"] for block in flowgraph["blocks"] if block["id"].startswith("rmaccess_")}
    variables = {block["name"] for block in flowgraph["blocks"] if "value" in block["parameters"]}
    namespace = {"rmaccess": rmaccess, "self": mock.Mock(), "qtgui": mock.Mock()}
    for statement in ast.walk(tree):
        if isinstance(statement, ast.Assign) and statement.col_offset == 8:
            name = getattr(statement.targets[0], "attr", None)
            is_new = name not in vars(namespace["self"])
            if name in ours | variables and is_new:
                exec(ast.unparse(statement), namespace)
    assert all(getattr(namespace["self"], name).error is None for name in ours)


@each_release
def test_recordings_decode_without_options(release):
    for name, slots in (("burst", 1), ("grid", 2)):
        users = json_lines(run("decode", release / "files" / name, "--json"))
        assert ids_by_slot(users) == {slot: {5, 31} for slot in range(slots)}


@each_release
def test_a_sweep_loads_with_its_figures(release, tmp_path):
    folder = shutil.copytree(release / "files/sweep", tmp_path / "sweep")
    (table,) = folder.glob("*.csv")
    with table.open() as file:
        stored = list(csv.DictReader(file))
    rows = sim.load_sweep(folder)
    assert len(rows) == len(stored) == 4
    for row, columns in zip(rows, stored, strict=True):
        for name, text in columns.items():
            value = getattr(row, name)
            if isinstance(value, float):
                assert value == pytest.approx(float(text), rel=1e-4, nan_ok=True), name
            else:
                assert str(value) == text, name
