"""The troubleshooting page quotes errors exactly."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_every_quoted_message_is_in_the_source():
    texts = "\n".join(
        node.value
        for path in (ROOT / "python").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    page = (ROOT / "docs" / "troubleshooting.md").read_text()
    first_cells = re.findall(r"^\| (`.*?) \|", page.split("## Messages from")[1], re.MULTILINE)
    quotes = re.findall(r"`(.*?)`", " ".join(first_cells))
    pieces = [piece.strip() for quote in quotes for piece in quote.split("…")]
    assert pieces
    assert [piece for piece in pieces if piece not in texts] == []
