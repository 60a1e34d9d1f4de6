"""``rmaccess doctor``: checks the install and names the cure."""

from ..doctor.checks import report
from ..options.flags import command, flag


@command
@flag("--radios", is_flag=True, help="Also list radios, which broadcasts on the network.")
def doctor(radios: bool) -> int:
    """Check the install, and name the cure for what is wrong."""
    return report(radios=radios)
