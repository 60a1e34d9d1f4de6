"""Prints the folder for Python packages under an install prefix, relative to that prefix."""

import site
import sys
from pathlib import Path


def python_dir(prefix: Path) -> Path:
    """One that this Python searches, if the prefix has one; else the usual one."""
    for folder in map(Path, [*site.getsitepackages(), site.getusersitepackages()]):
        # The second test keeps /usr/local/lib out of the prefix /usr.
        if folder.is_relative_to(prefix) and folder.relative_to(prefix).parts[0].startswith("lib"):
            return folder.relative_to(prefix)
    return Path("lib", "python{}.{}".format(*sys.version_info), "site-packages")


print(python_dir(Path(sys.argv[1])).as_posix(), end="")
