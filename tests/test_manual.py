"""Every example in the manual runs, and the manual names what the product offers, and no more."""

import inspect
import io
import os
import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rmaccess as blocks

import rmaccess as rm
from rmaccess import air, recordings, sim
from support.in_process import run
from support.recordings import encode, on_air, write_sigmf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)
COMMANDS = re.findall(r"^  ([a-z]+)  ", run("--help").stdout, re.M)
FLAG = r"--[a-z]+(?:-[a-z]+)*"


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def pages_with(language):
    pages = [page for page in PAGES if examples(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_example_is_of_a_kind_that_is_checked():
    kinds = set(re.findall(r"^ *```(.*)", MANUAL, re.M)[::2])
    assert kinds <= {"python", "console", "sh", "text", ""}  # the last two: diagrams, formulas


@pages_with("python")
def test_python_examples_print_what_their_comments_say(page, capsys):
    names = {}
    for code in examples(page, "python"):
        exec(code, names)
        promised = [line[2:] for line in code.splitlines() if line.startswith("# ")]
        assert promised
        assert capsys.readouterr().out.splitlines() == promised


@pytest.fixture
def _captures(monkeypatch):
    """The recordings that the examples read."""
    write_sigmf(Path("capture"), on_air(2)[0])
    hackrf, _ = on_air(radio_rate=8e6, lo_offset=1.5e6, pause=640)
    Path("capture.cs8").write_bytes(encode(hackrf / 2, "ci8"))
    Path("swapped.cs8").write_bytes(encode(1j * np.conj(hackrf) / 2, "ci8"))
    Path("piped").write_bytes(encode(on_air(2, radio_rate=2.4e6, lo_offset=5e5)[0] / 2, "cu8"))
    with open("piped", "rb") as pipe:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
        yield


def unrounded(output):
    """Without noise, rounding decides the SNR and the order of equal users."""
    return sorted(re.sub(r" [789]\d\.\d ", " high ", output).splitlines())


@pages_with("console")
@pytest.mark.usefixtures("_captures")
def test_sessions_print_what_they_show(page):
    for step in re.split(r"^\$ rmaccess ", "".join(examples(page, "console")), flags=re.M)[1:]:
        arguments, shown = step.split("\n", 1)
        process = run(*shlex.split(arguments))
        assert unrounded(process.stdout + process.stderr) == unrounded(shown)


class HandedOver(BaseException):
    """The command has accepted its arguments, and would now leave this process or take long."""


def hand_over(*arguments, **options):
    raise HandedOver


SHELL_LINES = {
    line.rpartition("| ")[2]
    for page in PAGES
    for block in examples(page, "sh")
    for line in block.splitlines()
}


@pytest.mark.parametrize("line", sorted(x for x in SHELL_LINES if x.startswith("rmaccess ")))
@pytest.mark.usefixtures("_captures")
def test_commands_run(line, monkeypatch):
    """Up to a radio, a cluster, Companion or the paper's long run, which have their own tests."""
    monkeypatch.setattr("gnuradio.rmaccess.radio.flowgraphs.open_radio", hand_over)
    monkeypatch.setattr("rmaccess.sim.paper.reproduce.reproduce", hand_over)
    monkeypatch.setattr(os, "execve", hand_over)
    arguments = shlex.split(line, comments=True)[1:]
    assert "--radios" not in arguments, "it would search the network"
    if "--record" in arguments:
        for path in Path().glob("capture.*"):
            path.unlink()
    if "--scheduler" in arguments:
        at = arguments.index("--scheduler")
        del arguments[at : at + 2]
    cheaper = {"sweep": ["--trials", 2, "--threads", 1], "demo": ["--users", 2]}
    with suppress(HandedOver):
        process = run(*arguments, *cheaper.get(arguments[0], []))
        assert process.returncode == 0, process.stderr


def test_jobs_and_benchmarks_exist():
    jobs = re.findall(r"^  ([a-z]+) ", (ROOT / "run").read_text().split("EOF")[1], re.M)
    assert set(re.findall(r"\./run ([a-z]+)", MANUAL)) <= {*jobs, "help"}
    benchmarks = re.findall(r"\./run bench ([a-z_]+)([^`#\n]*)", MANUAL)
    for name, options in benchmarks:
        source = (ROOT / "benchmarks" / f"{name}.py").read_text()
        assert all(f'"{flag}"' in source for flag in re.findall(FLAG, options)), name
    assert {name for name, _ in benchmarks} == {p.stem for p in ROOT.glob("benchmarks/[a-z]*.py")}


def flags_of(command):
    lines = re.findall(r"^  -.*?(?:  |$)", run(command, "--help").stdout, re.M)
    return set(re.findall(FLAG, " ".join(lines)))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_on_its_commands_page(command):
    pages = {"sweep": ["sweeps"], "paper": ["paper", "sweeps"]}
    pages["grc"] = pages["doctor"] = ["install"]
    text = "".join(
        (ROOT / "docs" / f"{name}.md").read_text() for name in pages.get(command, ["command-line"])
    )
    assert flags_of(command) - {"--help"} <= set(re.findall(FLAG, text))


def test_every_flag_in_the_text_exists():
    assert len(COMMANDS) >= 10
    quoted = set(re.findall(rf"`({FLAG})", MANUAL))
    of_other_programs = {"--slow", "--system-site-packages"}
    assert quoted - of_other_programs <= set().union(*map(flags_of, COMMANDS))


@pytest.mark.parametrize("package", [rm, air, sim, recordings, blocks], ids=lambda p: p.__name__)
def test_every_public_name_and_optional_argument_is_in_the_manual(package):
    words = set(re.findall(r"\w+", MANUAL))
    words |= {flag[2:].replace("-", "_") for flag in re.findall(FLAG, MANUAL)}
    offered = set(package.__all__)
    for name in package.__all__:
        with suppress(TypeError, ValueError):  # a constant or an exception
            parameters = inspect.signature(getattr(package, name)).parameters.values()
            offered |= {each.name for each in parameters if each.kind is each.KEYWORD_ONLY}
    assert offered - words == set()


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
    assert [p.name for p in ROOT.glob("docs/*.md") if f"(docs/{p.name})" not in readme] == []
