import re
from pathlib import Path

import pytest

from support.in_process import run

DOCS = Path(__file__).resolve().parents[2] / "docs"


def test_the_python_example_prints_what_its_comment_says(tmp_path, monkeypatch, capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / "recordings.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out == code.rpartition("# ")[2]


@pytest.mark.parametrize("command", ["generate", "decode", "tx", "rx", "calibrate"])
def test_every_option_is_in_the_manual(command):
    def options(text):
        return set(re.findall(r"--[a-z]+(?:-[a-z]+)*", text))

    offered = options(" ".join(re.findall(r"^  -.*?(?:  |$)", run(command, "--help").stdout, re.M)))
    assert offered
    assert offered <= options((DOCS / "command-line.md").read_text())
