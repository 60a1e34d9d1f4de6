"""Click's decorators, with what our help needs: sections, and arguments that explain themselves."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import click
from click.core import ParameterSource

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Flag(click.Option):
    def __init__(self, *arguments: Any, section: str = "Options", **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


class Argument(click.Argument):
    section = "Arguments"

    def __init__(self, *arguments: Any, help: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.help = help

    def get_help_record(self, ctx: click.Context) -> tuple[str, str]:
        return self.metavar or "", self.help


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections.setdefault(getattr(parameter, "section", "Options"), []).append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def command(function: Callable[..., Any]) -> click.Command:
    return click.command(cls=Command)(function)


def flag(*names: str, **settings: Any) -> Decorator:
    """As ``click.option``. Help shows a default, or in its place the text of ``show_default``."""
    settings.setdefault("show_default", settings.get("default") not in (None, ""))
    # Click 8.1's own decorators forget `cls` once used, and commands share ours.
    return lambda function: click.option(*names, cls=Flag, **settings)(function)


def flag_name(option: str) -> str:
    return ("-" if len(option) == 1 else "--") + option.replace("_", "-")


def argument(name: str, *, metavar: str, help: str, **settings: Any) -> Decorator:
    settings |= {"metavar": metavar, "help": help}
    return lambda function: click.argument(name, cls=Argument, **settings)(function)


def gathered(keyword: str, names: Iterable[str], flags: Iterable[Decorator]) -> Decorator:
    """Adds these flags, and hands the command those that the user typed as one dict."""
    names, flags = list(names), list(flags)

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def gather(**values: Any) -> Any:
            source = click.get_current_context().get_parameter_source
            ours = {name: values.pop(name) for name in names}
            ours = {
                name: ours[name] for name in names if source(name) is ParameterSource.COMMANDLINE
            }
            return function(**values, **{keyword: ours})

        decorated: Callable[..., Any] = gather
        for add in reversed(flags):
            decorated = add(decorated)
        return decorated

    return decorate


force_flag = flag("--force", is_flag=True, help="Overwrite existing files.")
json_flag = flag("--json", "as_json", is_flag=True, help="Print one line of JSON per user.")
