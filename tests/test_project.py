"""The manual's examples and links, and what the packages take from each other."""

import ast
import importlib.util
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = [
    pytest.param(code, id=f"{page}-{number}")
    for page in (
        "README.md",
        "docs/python-api.md",
        "docs/packets.md",
        "docs/known-ids.md",
        "docs/antennas.md",
    )
    for number, code in enumerate(
        re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)
    )
]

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


@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_prints_what_its_comments_say(code, capsys):
    exec(code, {})
    promised = [line[2:] for line in code.splitlines() if line.startswith("# ")]
    assert promised
    assert capsys.readouterr().out.splitlines() == promised


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [
        page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme
    ] == []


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
