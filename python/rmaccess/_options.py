"""How an option is declared once, in a frozen dataclass, and becomes a constructor's keyword."""

import functools
import inspect
import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar, get_args, get_origin

from ._checks import check_choice, check_int, check_real

Keywords = ParamSpec("Keywords")
Declared = TypeVar("Declared", bound="Settings")
Built = TypeVar("Built")

#: A number, or a function of the options declared before this one.
Limit = float | Callable[[Any], float]


@dataclass(frozen=True)
class Option:
    """Annotates a field of Settings: ``rate: Annotated[float, Option("...", low=1)] = 1e6``."""

    help: str
    unit: str = ""
    low: Limit = -math.inf
    high: Limit = math.inf
    exclusive: bool = False  # the limits themselves are refused
    choices: tuple[str, ...] = ()
    #: What the limits depend on, for an error: "m = 8".
    given: Callable[[Any], str] | None = None
    #: What None stands for, as a function of the other options and in words.
    automatic: Callable[[Any], Any] | None = None
    automatic_help: str = ""
    #: Reads a flag's text, for a kind that is no number, choice or bool. It may raise ValueError.
    parse: Callable[[str], Any] | None = None

    # These come from the field itself.
    name: str = ""
    type: Any = None
    default: Any = None  # dataclasses.MISSING if it must be given

    @property
    def optional(self) -> bool:
        return type(None) in get_args(self.type)

    @property
    def kind(self) -> Any:
        """The type without its None."""
        return get_args(self.type)[0] if self.optional else self.type

    def check(self, value: Any, settings: "Settings") -> Any:
        """The value as a plain Python type. Other kinds than these are checked where used."""
        if value is None and self.optional:
            return None
        if self.choices:
            return check_choice(self.name, value, self.choices)
        if self.kind is bool:
            return bool(value)
        if self.kind not in (int, float):
            return value
        label = self.name
        label += f" in {self.unit}" if self.unit else ""
        label += f" at {self.given(settings)}" if self.given else ""
        low, high = (end(settings) if callable(end) else end for end in (self.low, self.high))
        if self.kind is int:
            return check_int(label, value, int(low), int(high) if math.isfinite(high) else None)
        return check_real(label, value, low, high, exclusive=self.exclusive)


@dataclass(frozen=True)
class Settings:
    """Checks its options when it is made. A subclass may repeat a field to change its default."""

    def __post_init__(self) -> None:
        for name, option in options_of(type(self)).items():
            object.__setattr__(self, name, option.check(getattr(self, name), self))

    def resolved(self, name: str) -> Any:
        """An option's value, with None replaced by what it stands for."""
        value, automatic = getattr(self, name), options_of(type(self))[name].automatic
        return automatic(self) if value is None and automatic else value


def options_of(declared: Any) -> Mapping[str, Option]:
    """The options of a Settings class, or of a class whose constructor ``takes`` one."""
    return _declared_in(getattr(declared.__init__, "settings", declared))


@functools.cache
def _declared_in(declared: Any) -> Mapping[str, Option]:
    options: dict[str, Option] = {}
    for base in reversed(declared.__mro__):
        for name, annotation in inspect.get_annotations(base).items():
            if get_origin(annotation) is Annotated:
                kind, option = get_args(annotation)
                options[name] = replace(option, name=name, type=kind)
    return {f.name: replace(options[f.name], default=f.default) for f in fields(declared)}


def takes(
    declared: Callable[Keywords, Declared],
) -> Callable[[Callable[[Any, Declared], None]], Callable[Concatenate[Any, Keywords], None]]:
    """Gives an ``__init__(self, settings)`` the arguments of these Settings instead."""
    options = options_of(declared)
    parameters = [
        parameter.replace(annotation=options[name].type)
        for name, parameter in inspect.signature(declared).parameters.items()
    ]
    signature = inspect.Signature(
        [inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD), *parameters]
    )

    def decorate(initialise: Callable[[Any, Declared], None]) -> Any:
        def __init__(self: Any, *arguments: Any, **keywords: Any) -> None:
            try:
                signature.bind(self, *arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{type(self).__name__}() {error}") from None
            initialise(self, declared(*arguments, **keywords))

        __init__.__qualname__ = initialise.__qualname__
        __init__.__module__ = initialise.__module__
        __init__.__doc__ = "Takes these options.\n\nArgs:\n" + "\n".join(
            _help(options[p.name]) for p in parameters
        )
        vars(__init__).update(__signature__=signature, settings=declared)
        return __init__

    return decorate


def keywords_for(target: type, settings: Settings) -> dict[str, Any]:
    """Those of these settings that ``target`` takes."""
    shared = options_of(target).keys() & options_of(type(settings)).keys()
    return {name: settings.resolved(name) for name in shared}


def build(target: type[Built], settings: Settings, **changes: Any) -> Built:
    return target(**keywords_for(target, settings) | changes)


def _help(option: Option) -> str:
    unit = f" ({option.unit})" if option.unit else ""
    automatic = f" None is {option.automatic_help}." if option.automatic_help else ""
    text = f"{option.name}{unit}: {option.help}{automatic}"
    return textwrap.fill(text, 92, initial_indent=4 * " ", subsequent_indent=8 * " ")
