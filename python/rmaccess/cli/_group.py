"""The Click group, which loads a command only when it is asked for."""

import difflib
import pkgutil
from importlib import import_module
from typing import Any

import click

from .. import __version__
from . import EXIT_INTERRUPTED, commands

_HELP_ORDER = ("demo", "generate", "decode", "tx", "rx", "calibrate", "sweep", "paper", "grc")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        found = {m.name for m in pkgutil.iter_modules(commands.__path__) if m.name[0] != "_"}
        return [name for name in _HELP_ORDER if name in found] + sorted(found - {*_HELP_ORDER})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        names = self.list_commands(ctx)
        if cmd_name not in names:
            near = difflib.get_close_matches(cmd_name, names, 1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            ctx.fail(f"No such command {cmd_name!r}.{hint}")
        return getattr(import_module(f".{cmd_name}", commands.__name__), cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """With each summary whole, which Click would cut at the line's end."""
        summaries = [
            (name, (self.get_command(ctx, name).help or "").partition("\n")[0])
            for name in self.list_commands(ctx)
        ]
        with formatter.section("Commands"):
            formatter.write_dl(summaries)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # which Click would not tell from the end of a file
            ctx.exit(EXIT_INTERRUPTED)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
@click.version_option(__version__, message="rmaccess %(version)s")
def rmaccess() -> None:
    """Massive random access with Reed-Muller sequences: IDs in, IDs and channel taps out."""
