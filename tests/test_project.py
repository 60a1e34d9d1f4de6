"""What the packages take from each other."""

import ast
import importlib.util
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]

# A module may import from its own part, and from parts of a lower rank.
RANKS = {
    "rmaccess.__main__": 5,
    "rmaccess.cli": 4,
    "gnuradio": 3,
    "pmt": 3,
    "rmaccess.recordings": 2,
    "rmaccess.sim": 1,
    "rmaccess.air": 1,
    "rmaccess": 0,
}


def rank(module):
    return next((rank for part, rank in RANKS.items() if f"{module}.".startswith(f"{part}.")), -1)


def imports(path, package):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def sources():
    """Each file with its module and the package that relative imports start from."""
    for path in (ROOT / "python").rglob("*.py"):
        parts = path.relative_to(ROOT / "python").with_suffix("").parts
        yield path, ".".join(parts), ".".join(parts[:-1])


def test_imports_point_one_way():
    upward = []
    for path, module, package in sources():
        upward += [(module, name) for name in imports(path, package) if rank(name) > rank(module)]
    assert upward == []


def part_of(name):
    return next((part for part in RANKS if f"{name}.".startswith(f"{part}.")), None)


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_package_imports_anothers_private_names():
    private = [
        (module, name)
        for path, module, package in sources()
        for name in imports(path, package)
        if part_of(name) not in (None, part_of(module))
        and any(map(is_private, name.removeprefix("rmaccess._internal").split(".")))
    ]
    assert private == []


def test_no_package_uses_anothers_private_attributes():
    defined, used = defaultdict(set), defaultdict(set)
    for path, module, _ in sources():
        for node in ast.walk(ast.parse(path.read_text())):
            name = getattr(node, "attr", None) or getattr(node, "name", getattr(node, "id", None))
            if isinstance(name, str) and is_private(name):
                is_read = isinstance(getattr(node, "ctx", None), ast.Load)
                (used if is_read else defined)[name].add(part_of(module))
    assert {
        n: parts - defined[n] for n, parts in used.items() if defined[n] and parts - defined[n]
    } == {}
