"""The command line of a benchmark that has several parts."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

#: Scales a count of slots.
Count = Callable[[int], int]
#: Its docstring is its heading.
Part = Callable[[Count], Any]


def parser_for(parts: Sequence[Part], description: str | None) -> argparse.ArgumentParser:
    parser, names = argparse.ArgumentParser(description=description), [p.__name__ for p in parts]
    parser.add_argument("--part", action="append", choices=names, help="all by default")
    parser.add_argument("--share", type=float, default=1, help="of the usual number of slots")
    return parser


def run_parts(parts: Sequence[Part], arguments: argparse.Namespace) -> dict[str, Any]:
    """What each of the chosen parts returned, by its name."""
    by_name, results = {part.__name__: part for part in parts}, {}
    for name in arguments.part or by_name:
        print(by_name[name].__doc__, flush=True)
        results[name] = by_name[name](lambda slots: max(round(slots * arguments.share), 1))
    return results
