"""Names the kinds of file that cannot be read, so that none is taken for raw samples.

Raw samples may begin with any bytes, so a signature here has at least 32 bits that quiet noise
does not make.
"""

import codecs
import re
import struct

_UNPACK = "unpack it, and name the recording in it"
_EXPORT = "export the samples as SigMF, WAV, .npy or raw IQ"
_ONE_ARRAY = "save the samples alone with numpy.save"
_SAVE_V7 = "save it with -v7"
_PAYLOADS = "extract the packets' samples to a raw file"
_AS_WAV = "convert it to WAV"
_NO_SAMPLES = "it holds no samples"


def _pipe_from(tool: str) -> str:
    return f"unpack it, or pipe it in: {tool} -dc FILE | rmaccess decode -"


_SIGNATURES = (
    (rb"MATLAB 7\.3 MAT-file", "a MATLAB v7.3 file, which is HDF5", _SAVE_V7),
    (rb"Octave-1-[LB]|# Created by Octave", "a file in Octave's own format", _SAVE_V7),
    (rb"(.{512})?\x89HDF\r\n\x1a\n", "an HDF5 file", _EXPORT),
    (rb"PK\x03\x04.{26}[ -~]{1,200}?\.npy", "a NumPy .npz archive", _ONE_ARRAY),
    (rb"PK\x03\x04|PK\x05\x06\0{16}", "a zip archive", f"{_UNPACK}; SigMF's end in .sigmf.zip"),
    (rb".{257}ustar(\x0000|  \0)", "a tar archive", f"{_UNPACK}; SigMF's end in .sigmf"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x1f\x8b\x08[\0-\x1f].{4}[\0\x02\x04][\0-\x13\xff]", "a gzip file", _pipe_from("gzip")),
    (rb"\xfd7zXZ\0", "an xz file", _pipe_from("xz")),
    (rb"BZh[1-9]1AY&SY", "a bzip2 file", _pipe_from("bzip2")),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _pipe_from("zstd")),
    (rb"\x04\x22\x4d\x18[\x40-\x7f]", "an LZ4 file", _pipe_from("lz4")),
    (rb"BLUE(IEEE|EEEI)", "a MIDAS BLUE file", "convert it with sigmf_convert"),
    (
        rb"(\xd4\xc3|\x4d\x3c)\xb2\xa1\x02\0|\xa1\xb2(\xc3\xd4|\x3c\x4d)\0\x02"
        rb"|\n\r\r\n.{4}(\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)",
        "a pcap capture of network packets, such as VITA 49",
        _PAYLOADS,
    ),
    (rb"VRLP", "a stream of VITA 49 frames", _PAYLOADS),
    (rb"TDSm.{4}[\x68\x69]\x12\0\0", "a TDMS file", _EXPORT),
    (rb"\{TYPE: ?SMU-", "a Rohde & Schwarz waveform file", _EXPORT),
    (rb"ZIQ[_2]", "a SatDump ZIQ file", _EXPORT),
    (rb"SIMPLE  =  ", "a FITS file", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"\x80[\x04\x05]\x95.{4}\0{4}|\x80[\x02\x03]cnumpy", "a Python pickle", _ONE_ARRAY),
    (rb"fLaC[\0\x80]\0\0\x22", "a FLAC file", _AS_WAV),
    (rb"OggS\0\x02", "an Ogg file", _AS_WAV),
    (rb"FORM.{4}AIF[FC]", "an AIFF file", _AS_WAV),
    (rb"caff\0\x01", "a CAF file", _AS_WAV),
    (rb"\.snd\0\0", "an AU file", _AS_WAV),
    (rb"riff\x2e\x91\xcf\x11", "a Wave64 file", _AS_WAV),
    (rb"RIFX.{4}WAVE", "a big-endian WAV file", "convert it to little-endian"),
    (rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)", "a picture", _NO_SAMPLES),
    (rb"%PDF-\d", "a PDF document", _NO_SAMPLES),
    (rb"\x7fELF[\x01\x02][\x01\x02]\x01", "a program", _NO_SAMPLES),
)

_TEXT_BYTES = 4096
_LEAST_TEXT_CHARACTERS = 32
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER_LIST = re.compile(r"[\[(]*([-+]?\d[-+\d.eEij]{0,50}[\s,;()]+){8}")
# Of other characters than ASCII in text; unsigned 8-bit samples are half above 127.
_MAX_FOREIGN_SHARE = 0.1

_VRT_PACKETS = 4
_VRT_LEAST_WORDS = 16
_VRT_COUNT_BITS = 0xF << 16


def refuse_foreign(head: bytes) -> None:
    """``head`` is the file's first bytes."""
    if found := _identify(head):
        raise ValueError(f"it is {found[0]}, not raw samples; {found[1]}")


def _identify(head: bytes) -> tuple[str, str] | None:
    for signature, kind, cure in _SIGNATURES:
        if re.match(signature, head, re.DOTALL):
            return kind, cure
    if text := _as_text(head):
        return _identify_text(text)
    for order in "<>":
        if _is_mat_v4(head, order):
            return "a MATLAB v4 file", _SAVE_V7
        if _is_vita_49(head, order):
            return "a stream of VITA 49 packets", _PAYLOADS
    return None


def _identify_text(text: str) -> tuple[str, str]:
    if text.startswith("{") and re.search(r'"(collection|core:streams)"\s*:', text):
        return "a SigMF collection", "name one of the recordings that it lists"
    if text.startswith("{") and re.search(r'"core:\w+"\s*:', text):
        return "SigMF metadata", "name it NAME.sigmf-meta, beside NAME.sigmf-data"
    if text.startswith("version https://git-lfs"):
        return "a Git LFS pointer", "fetch the file itself with git lfs pull"
    if re.match(r"<(!doctype html|html)", text, re.IGNORECASE):
        return "a web page", "download the file itself"
    return "text", f"if it lists samples, {_ONE_ARRAY}"


def _as_text(head: bytes) -> str | None:
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark))
    text = head[:_TEXT_BYTES].decode(next(marked, "utf-8-sig"), "replace")
    if len(text) < _LEAST_TEXT_CHARACTERS or re.search(r"[\0-\x08\x0b\x0c\x0e-\x1f\x7f]", text):
        return None
    if sum(not character.isascii() for character in text) > _MAX_FOREIGN_SHARE * len(text):
        return None
    # 8-bit noise on a DC offset can be printable throughout, but it has no lines or syntax.
    has_lines = re.search(r"[ -~]{3}[\r\n]", text) is not None
    text = text.strip()
    return (
        text
        if has_lines or re.match(r'\{\s*"\w|<[?!]\w', text) or _NUMBER_LIST.match(text)
        else None
    )


def _is_mat_v4(head: bytes, order: str) -> bool:
    """It has no magic: type, rows, columns, whether complex, and the size of the name."""
    if len(head) < 20:
        return False
    kind, rows, columns, is_complex, size = struct.unpack_from(f"{order}5I", head)
    is_name = re.fullmatch(rb"[A-Za-z]\w{0,62}\0", head[20 : 20 + size]) is not None
    is_type = re.fullmatch(r"[01]0[0-5][0-2]", f"{kind:04}") is not None
    return is_type and is_name and is_complex <= 1 and rows * columns > 0


def _is_vita_49(head: bytes, order: str) -> bool:
    """Whether data packets of one size follow each other, and count up."""
    position = 0
    words: list[int] = []
    while position + 4 <= len(head) and len(words) < _VRT_PACKETS:
        (word,) = struct.unpack_from(f"{order}I", head, position)
        kind, size = word >> 28, word & 0xFFFF
        if kind > 7 or not size:
            return False
        if kind < 4:  # the others carry context or commands
            words.append(word)
        position += 4 * size
    return (
        len(words) == _VRT_PACKETS
        and words[0] & 0xFFFF >= _VRT_LEAST_WORDS
        and all(
            word & ~_VRT_COUNT_BITS == words[0] & ~_VRT_COUNT_BITS
            and ((word >> 16) - (words[0] >> 16)) % 16 == count
            for count, word in enumerate(words)
        )
    )
