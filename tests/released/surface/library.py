"""Public names, their attributes, and each parameter's kind, position and default."""

import dataclasses
import inspect
import tempfile
from importlib import import_module
from pathlib import Path

from gnuradio import gr

from support.in_process import run

MODULES = (
    "rmaccess",
    "rmaccess.air",
    "rmaccess.sim",
    "rmaccess.recordings",
    "rmaccess.cli",
    "gnuradio.rmaccess",
)
_PROTOCOLS = ("__call__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__")
# What GNU Radio gives a block, or asks of it, is not ours to promise.
_GNU_RADIOS = {
    *dir(gr.sync_block),
    *dir(gr.basic_block),
    *dir(gr.hier_block2),
    *dir(gr.block_gateway),
}


def facts():
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for module in map(import_module, MODULES):
            for name in module.__all__:
                found |= describe(f"{module.__name__}.{name}", getattr(module, name), Path(folder))
    return found


def describe(path, value, folder=None):
    if inspect.isclass(value):
        return {path: "class"} | _parameters(path, value) | _members(path, value, folder)
    if inspect.isroutine(value):
        return {path: "function"} | _parameters(path, value)
    return {path: "value"}


def _parameters(path, function):
    # A class's own signature may be that of a metaclass, as with pybind11's.
    if inspect.isclass(function):
        is_tuple = issubclass(function, tuple)
        function = function.__new__ if is_tuple else function.__init__
    parameters = [
        parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in ("self", "cls", "_cls")
    ]
    found, required = {}, []
    for position, parameter in enumerate(parameters):
        where = f"{path}({parameter.name})"
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found[f"{path}({parameter.kind.description})"] = True
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            found[f"{where} position"] = position
        if parameter.kind != parameter.POSITIONAL_ONLY:
            found[f"{where} keyword"] = True
        if parameter.default is parameter.empty:
            required.append(parameter.name)
        else:
            found |= _default(f"{where} default", parameter.default)
    return found | {f"{path} requires": required}


def _default(path, value):
    if dataclasses.is_dataclass(value):
        found = {path: type(value).__name__}
        for field in dataclasses.fields(value):
            found |= _default(f"{path}.{field.name}", getattr(value, field.name))
        return found
    return {path: value if isinstance(value, int | float | str | None) else repr(value)}


def _members(path, cls, folder):
    ours = [base for base in cls.__mro__ if base.__module__.startswith(MODULES)]
    foreign = _GNU_RADIOS if cls.__module__.startswith("gnuradio") else ()
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    found = {}
    for name in names | _instance_attributes(cls, folder):
        if (name.startswith("_") and name not in _PROTOCOLS) or name in foreign:
            continue
        member = getattr(cls, name, None)
        if inspect.isroutine(member) and not hasattr(member, "attrname"):
            found |= describe(f"{path}.{name}", member)
        else:
            found[f"{path}.{name}"] = "attribute"
    if issubclass(cls, tuple):
        found[f"{path} unpacks as"] = " ".join(cls._fields)
    return found


def _instance_attributes(cls, folder):
    if dataclasses.is_dataclass(cls) or issubclass(cls, tuple):
        return set()
    if cls.__name__ == "Recording":
        run("generate", folder / "read.sigmf-meta", "--ids", 5)
        return set(vars(import_module("rmaccess.recordings").open_recording(folder / "read")))
    if cls.__name__ == "SigmfWriter":
        with cls(folder / "written.sigmf-meta", sample_rate=1e6) as writer:
            return set(vars(writer))
    attributes = set(vars(cls(8) if cls.__name__ in ("Detector", "Waveform") else cls()))
    if cls.__module__.startswith("gnuradio"):
        attributes -= set(vars(gr.basic_block("plain", None, None)))
    return attributes
