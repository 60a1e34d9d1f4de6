"""Compiles flowgraphs with GNU Radio's own grcc, and loads the programs that it writes."""

import functools
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
DEFINITIONS = ROOT / "grc"


def compile_flowgraphs(paths, folder, *, python=sys.executable, environment=None):
    """The program of each .grc file. Without ``environment``, the checkout's blocks are used."""
    environment = environment or os.environ | {"GRC_BLOCKS_PATH": str(DEFINITIONS)}
    command = [python, shutil.which("grcc"), "-o", folder, *paths]
    process = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    assert process.returncode == 0, process.stdout + process.stderr
    return [_checked_program(Path(path), Path(folder)) for path in paths]


def _checked_program(path, folder):
    # grcc exits 0 after dropping a block that it does not know.
    flowgraph = yaml.safe_load(path.read_text())
    program = folder / f"{flowgraph['options']['parameters']['id']}.py"
    source = program.read_text()
    for block in flowgraph["blocks"]:
        enabled = block["states"].get("state", True) in (True, "enabled")
        if enabled and block["id"].startswith("rmaccess_"):
            assert f"self.{block['name']} = " in source, f"grcc dropped {block['name']}"
    return program


def flowgraph_class(program):
    """The top block's class in a compiled program. Nothing is constructed yet."""
    spec = importlib.util.spec_from_file_location(program.stem, program)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, program.stem)


@functools.cache
def companion():
    """Companion's library of blocks. Ours come last, and so replace any installed copy."""
    from gnuradio import gr
    from gnuradio.grc.core.platform import Platform

    platform = Platform(version=gr.version(), prefs=gr.prefs())
    stock = gr.prefs().get_string("grc", "global_blocks_path", "").split(":")
    platform.build_library([*stock, str(DEFINITIONS)])
    return platform


def seeded_copy(path, folder):
    """A copy of a .grc file in which each of our blocks that draws at random has a seed."""
    flowgraph = yaml.safe_load(path.read_text())
    for seed, block in enumerate(flowgraph["blocks"]):
        definition = DEFINITIONS / f"{block['id']}.block.yml"
        if definition.exists() and "- id: seed\n" in definition.read_text():
            block["parameters"]["seed"] = str(seed)
    copy = folder / path.name
    copy.write_text(yaml.safe_dump(flowgraph))
    return copy


def example_class(name, folder):
    """The top block's class of ``examples/<name>.grc``, seeded, and compiled into ``folder``."""
    qt_application()
    path = seeded_copy(EXAMPLES / f"{name}.grc", folder)
    _, program = companion().load_and_generate_flow_graph(str(path), str(folder))
    assert program, f"{name} does not compile"
    return flowgraph_class(_checked_program(path, folder))


@functools.cache
def qt_application():
    """The process's one QApplication, which needs no screen."""
    from PyQt5.QtWidgets import QApplication

    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    return QApplication.instance() or QApplication(["tests"])
