"""``rmaccess doctor``: checks the install and names the cure."""

from typing import Annotated

import typer

from ._diagnosis import report


def doctor(
    radios: Annotated[
        bool, typer.Option("--radios", help="Also list radios, which broadcasts on the network.")
    ] = False,
) -> None:
    """Check the install, and name the cure for what is wrong."""
    raise typer.Exit(report(radios=radios))
