"""Reads a name's options, as in ``iterative:list=2x2`` and ``etu:rate=1M``."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Reader(NamedTuple):
    """Turns an option's text into its value, or raises ValueError."""

    read: Callable[[str], Any]
    example: str = "4"


def read_options(text: str, readers: Mapping[str, Reader]) -> dict[str, Any]:
    """The options after a name, as keywords: ``name:max-users=4`` gives ``{"max_users": 4}``."""
    name, *words = text.split(":")
    options = {}
    for word in words:
        option, _, value = word.partition("=")
        keyword = option.replace("-", "_")
        if option not in readers:
            raise ValueError(f"{name} has no option {option!r}; it has {', '.join(readers)}")
        if keyword in options:
            raise ValueError(f"{text!r} gives {option} twice")
        try:
            options[keyword] = readers[option].read(value)
        except ValueError:
            example = f"{option}={readers[option].example}"
            raise ValueError(f"cannot read {word!r}; type it like {example}") from None
    return options
