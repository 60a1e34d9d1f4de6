"""What the importable gr-rmaccess offers, as flat facts: {"where it is": value}.

Only public names are used, so the same code describes any release.
"""

from . import commands, companion, library, messages

PARTS = {
    "library": library.facts,
    "commands": commands.facts,
    "companion": companion.facts,
    "messages": messages.facts,
}
