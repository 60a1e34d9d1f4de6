"""Words what the diagnosis of a recording has found."""

from typing import Any

from ..._internal import hertz
from ...recordings.internal import Finding
from ..options.flags import flag_name


def causes(finding: Finding) -> str:
    """Such as "I and Q are swapped; add --swap-iq"."""
    options = finding.options
    faults = [_fault(name, value, finding) for name, value in options.items() if name != "max_cfo"]
    flags = " ".join(_flag(name, value) for name, value in options.items() if value is not False)
    cures = [f"add {flags}"] if flags else []
    if options.get("swap_iq") is False:
        cures.append("leave out --swap-iq")
    return f"{', and '.join(faults)}; {' and '.join(cures)}"


def _fault(name: str, value: Any, finding: Finding) -> str:
    match name:
        case "format":
            return f"the samples are of type {value}"
        case "skip_bytes":
            return "the stream is off by one value, so each I is paired with the wrong Q"
        case "swap_iq":
            return "I and Q are swapped" if value else "I and Q were in the right order"
        case "input_rate":
            return f"the file's sample rate is {hertz(value, 'S/s')}, if --rate is right"
        case "rate":
            return f"the waveform's rate is {hertz(value, 'S/s')}, if the file's is right"
        case "m":
            return f"the signal has another m, {value}"
        case "cell_id":
            return f"the signal has another cell ID, {value}"
        case "sync":
            return "the signal has sync words" if value == "burst" else "the signal is on a grid"
        case "lo_offset" if finding.offset_hz:
            side = "above" if finding.offset_hz > 0 else "below"
            return f"the signal lies {hertz(abs(finding.offset_hz))} {side} the centre"
        case "lo_offset":
            return "the signal lies at the centre"
        case _:
            return "the slots begin outside the grid's window"


def _flag(name: str, value: Any) -> str:
    flag = flag_name(name)
    if value is True:
        return flag
    if name in ("input_rate", "rate", "lo_offset", "max_cfo"):
        value = hertz(value + 0.0, "").replace(" ", "")
    return f"{flag} {value}"
