"""SigMF archives, read in place: nothing is unpacked to disk or into memory."""

import lzma
import posixpath
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ._metadata import dataset_name, load_document
from ._names import DATA, META, base_name, has_ending

# The last two are how zipfile refuses encryption and methods that it lacks.
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OverflowError,
    RuntimeError,
    NotImplementedError,
)
_NAMES_SHOWN = 4


@contextmanager
def damage_as_value_error() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = str(error).partition("\n")[0].rstrip(":")
        raise ValueError(f"the archive is damaged or cut short ({cause})") from None


def open_archive(path: Path, files: ExitStack) -> tuple[dict[str, Any], Any, int]:
    """The metadata, the data and its size, of the one recording in a tar or zip file."""
    with damage_as_value_error():
        sizes, open_member = _members(path, files)
        meta_name = _only_metadata(list(sizes))
        with open_member(meta_name) as file:
            document = load_document(file)
        folder, name = posixpath.split(meta_name)
        wanted = [base_name(name) + DATA, base_name(name) + DATA.upper()]
        if named := dataset_name(document):
            wanted.insert(0, named)
        for data_name in (posixpath.join(folder, name) for name in wanted):
            if data_name in sizes:
                return document, files.enter_context(open_member(data_name)), sizes[data_name]
    raise ValueError(f"the data file {wanted[0]!r} is missing from the archive")


def _members(path: Path, files: ExitStack) -> tuple[dict[str, int], Callable[[str], Any]]:
    file = files.enter_context(path.open("rb"))
    magic = file.read(4)
    file.seek(0)
    if not magic:
        raise ValueError("the file is empty")
    if magic == b"PK\x03\x04":
        zipped = files.enter_context(zipfile.ZipFile(file))
        return {entry.filename: entry.file_size for entry in zipped.infolist()}, zipped.open
    tar = files.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
    members = {}
    for member in tar:
        if member.size < 0:  # which would send tarfile round in a circle
            raise tarfile.ReadError("a negative size")
        if member.isfile():
            members[member.name] = member
    sizes = {name: member.size for name, member in members.items()}
    return sizes, lambda name: tar.extractfile(members[name])


def _only_metadata(names: list[str]) -> str:
    # macOS adds a "._" twin of every file.
    found = [n for n in names if has_ending(n, META) and not posixpath.basename(n).startswith("._")]
    if not found:
        raise ValueError(f"the metadata file ({META}) is missing from the archive")
    if len(found) > 1:
        raise ValueError(
            f"the archive holds {len(found)} recordings, such as "
            f"{', '.join(map(repr, found[:_NAMES_SHOWN]))}; unpack it and name one"
        )
    return found[0]
