"""The file names of SigMF."""

from pathlib import Path

META = ".sigmf-meta"
DATA = ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz")


def has_ending(name: str, *endings: str) -> bool:
    return name.lower().endswith(endings)


def base_name(name: str) -> str:
    """Without the ending of either half of a pair. Other dots belong to the name."""
    return name[: -len(META)] if has_ending(name, META, DATA) else name


def sibling(path: Path, ending: str) -> Path:
    """The file of the same base name with this ending: in capitals if only that one exists."""
    usual, capitals = (path.parent / (base_name(path.name) + e) for e in (ending, ending.upper()))
    return capitals if capitals.exists() and not usual.exists() else usual


def is_borrowed(data_path: Path) -> bool:
    """Whether it is the link that annotations under a new name have to the samples beside them."""
    if not data_path.is_symlink():
        return False
    target = data_path.readlink()
    return len(target.parts) == 1 and has_ending(target.name, DATA)
