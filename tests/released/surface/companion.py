"""What a saved flowgraph relies on: block ids, parameters, options, ports and callbacks."""

import re
from pathlib import Path

import yaml

import rmaccess


def facts():
    found = {}
    for path in (Path(rmaccess.__file__).parents[2] / "grc").glob("*.block.yml"):
        found |= describe(yaml.safe_load(path.read_text()))
    return found


def describe(definition):
    block = definition["id"]
    found = {block: "block"}
    for parameter in definition["parameters"]:
        where = f"{block} parameter {parameter['id']}"
        # Text is saved without quotes, so it cannot become an expression, nor the reverse.
        found[where] = "text" if parameter["dtype"] == "string" else "expression or option"
        found[f"{where} default"] = _number_or_text(parameter.get("default", ""))
        found |= {f"{where} option {option}": True for option in parameter.get("options", ())}
    for side in ("inputs", "outputs"):
        required, streams = [], 0
        for port in definition.get(side, ()):
            if port.get("domain") == "message":
                name, kind = port["id"], "message"
            else:
                name, kind, streams = str(streams), port["dtype"], streams + 1
            found[f"{block} {side} {name}"] = kind
            if not (port.get("optional") or port.get("hide")):
                required.append(name)
        found[f"{block} {side} requires"] = required
    for callback in definition["templates"].get("callbacks", ()):
        found[f"{block} callback {re.search(r'[a-z_]+(?=[(])', callback)[0]}"] = True
    return found


def _number_or_text(value):
    try:
        return float(str(value))
    except ValueError:
        return str(value)
