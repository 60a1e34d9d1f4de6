"""What recorders put in a file's name, or beside it, for want of a header."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ._formats import SampleFormat, parse_format

_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_NUMBER = r"\d{1,12}(?:[.,p]\d{1,9})?(?:e\+?\d{1,2})?"
_START, _END = r"(?<![a-z\d])", r"(?![a-z\d])"

# Whole conventions, tried in turn.
_CONVENTIONS = (
    # Gqrx: gqrx_20260101_120000_915000000_1800000_fc.raw
    r"gqrx_\d+_\d+_(?P<frequency>\d{1,12})_(?P<rate>\d{1,12})_fc",
    # osmocom_fft, which inspectrum follows: name-f9.150000e+08-s2.400000e+06-t20260101120000
    rf"-f(?P<frequency>{_NUMBER})-s(?P<rate>{_NUMBER})(?:-|\.[a-z])",
    # URH, whose decimal point is an underscore: USRP-20260101_120000-433_92MHz-2_4MSps-2MHz
    r"(?-i:-(?:(?P<frequency>\d{1,3}(?:_\d{1,3})?[KMG]?)Hz-|(?<=[A-Za-z]-))"
    r"(?P<rate>\d{1,3}(?:_\d{1,3})?[KMG])Sps)",
    # rtl_433: g001_433.92M_250k
    rf"{_START}(?P<frequency>{_NUMBER}M)_(?P<rate>{_NUMBER}k){_END}",
)
# Single figures with a unit or a label, as SatDump, SDR#, SDR++, hackrf_transfer and people write.
_RATES = (
    rf"(?<![\d.])({_NUMBER} ?[kmg]?)sps(?![a-z])",
    rf"{_START}(?:fs|sr|samp(?:le)?[_-]?rate)[=_-]?({_NUMBER}[kmg]?)(?:hz)?{_END}",
)
_FREQUENCY = rf"(?<![\d.])(?<!fs)(?<!bw)({_NUMBER} ?[kmg]?)hz(?![a-z])"
# To rtl_433 this is a rate. To others it may be a count or a bandwidth.
_BARE_RATE = rf"{_START}(?<!\d\.)({_NUMBER}k){_END}"
_RTL_SDR_RATES_HZ = (225e3, 3.2e6)
# Below this, "sps" is samples per symbol and "fs1" a serial number.
_LEAST_RATE_HZ = 1e3

_GQRX = r"gqrx_\d+_\d+_\d+_\d+_fc\.raw"
_SATDUMP = r".*\dSPS_\d+Hz\.(s8|u8|s16|f32)"  # which are complex, whatever they say
_PORTAPACK_ENDINGS = (".c8", ".c16")
_MAX_SIDE_FILE_BYTES = 4096


@dataclass(frozen=True)
class NameFacts:
    sample_rate: float | None = None
    frequency: float | None = None
    origin: str = "the file's name"
    #: Figures that may be the rate, when none surely is.
    doubtful_rates: tuple[float, ...] = ()


def facts_of(path: Path) -> NameFacts:
    return _portapack_facts(path) or _facts_in(path.name)


def format_in_name(name: str) -> SampleFormat | None:
    """Where a convention says more than the extension."""
    if re.fullmatch(_GQRX, name, re.IGNORECASE):
        return parse_format("cf32")
    if match := re.fullmatch(_SATDUMP, name, re.IGNORECASE):
        return parse_format("c" + match[1])
    return None


def _facts_in(name: str) -> NameFacts:
    for convention in _CONVENTIONS:
        match = re.search(convention, name, re.IGNORECASE)
        if match and (rate := _value(match["rate"])) >= _LEAST_RATE_HZ:
            return NameFacts(rate, _value(match["frequency"]) if match["frequency"] else None)

    rates = _figures(name, *_RATES)
    frequencies = [value for value in _figures(name, _FREQUENCY) if value not in rates]
    frequency = frequencies[0] if len(frequencies) == 1 else None
    is_sure = bool(rates)
    if not rates:
        low, high = _RTL_SDR_RATES_HZ
        rates = [rate for rate in _figures(name, _BARE_RATE) if rate >= low]
        is_sure = name.lower().endswith(".cu8") and all(rate <= high for rate in rates)
    if is_sure and len(rates) == 1:
        return NameFacts(rates[0], frequency)
    return NameFacts(None, frequency, doubtful_rates=tuple(rates))


def _portapack_facts(path: Path) -> NameFacts | None:
    if path.suffix.lower() not in _PORTAPACK_ENDINGS:
        return None
    for side in (path.with_suffix(".TXT"), path.with_suffix(".txt")):
        if not side.is_file():
            continue
        with suppress(OSError), side.open("rb") as file:
            # Without its zeros, UTF-16 reads as ASCII.
            text = file.read(_MAX_SIDE_FILE_BYTES).replace(b"\0", b"").decode("ascii", "ignore")
            pattern = rf"^[ \t]*(\w+)[ \t]*=[ \t]*({_NUMBER})[ \t]*$"
            lines = re.findall(pattern, text.replace("\r", "\n").lower(), re.MULTILINE)
            values = {key: _value(value) for key, value in lines if "," not in value}
            if rate := values.get("sample_rate"):
                return NameFacts(rate, values.get("center_frequency"), origin=side.name)
    return None


def _figures(name: str, *patterns: str) -> list[float]:
    texts = [text for pattern in patterns for text in re.findall(pattern, name, re.IGNORECASE)]
    return sorted({value for value in map(_value, texts) if value >= _LEAST_RATE_HZ})


def _value(text: str) -> float:
    text = text.lower()
    number = text.rstrip("kmg")
    return round(float(re.sub("[,p_]", ".", number)) * _PREFIXES[text[len(number) :]], 3)
