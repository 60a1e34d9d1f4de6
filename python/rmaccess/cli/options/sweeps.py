"""What the commands ``sweep`` and ``paper`` share: flags and ranges."""

import logging
from collections.abc import Sequence
from decimal import Decimal, DecimalException

from .flags import argument, flag
from .values import PATH

CHANNEL_HELP = (
    "rayleigh, fixed for a gain of 1, or 3GPP's epa, eva, etu, tdla30, tdlb100 or tdlc300. Options "
    "follow colons, as in etu:rate=1M:max-delay=8. They are rate, max-delay (in chips), "
    "doppler-hz, and without a profile paths and echo-loss-db."
)
_MAX_RANGE_VALUES = 10_000
_MAX_MAGNITUDE = 10**9


def _without_dask_tracebacks(context: object, parameter: object, address: str | None) -> str | None:
    """Dask logs a lost scheduler at length; the command's own error says it in one line."""
    logging.getLogger("distributed.client").addFilter(lambda record: record.levelno < logging.ERROR)
    return address


outdir_argument = argument(
    "outdir",
    metavar="OUTDIR",
    type=PATH,
    help="The folder for the results. The same command resumes from it.",
)
seed_flag = flag(
    "--seed", default=0, help="The same seed gives the same counts, however it is run."
)
threads_flag = flag(
    "--threads", type=int, show_default="all cores", help="How many threads to use."
)
scheduler_flag = flag(
    "--scheduler",
    metavar="ADDRESS",
    callback=_without_dask_tracebacks,
    help="Run on this Dask scheduler, such as tcp://HOST:8786.",
)
afresh_flag = flag(
    "--force", is_flag=True, help="Discard earlier results in OUTDIR and start afresh."
)


def parse_words(texts: Sequence[str]) -> list[str]:
    """The values of an option that may be repeated, or hold several parted by commas or spaces."""
    return " ".join(texts).replace(",", " ").split()


def parse_numbers(option: str, texts: Sequence[str]) -> list[float]:
    """Numbers, and ranges FIRST:LAST[:STEP] that include both ends."""
    return [float(number) for word in parse_words(texts) for number in _expand(option, word)]


def parse_whole_numbers(option: str, texts: Sequence[str]) -> list[int]:
    numbers = parse_numbers(option, texts)
    for number in numbers:
        if not number.is_integer():
            raise ValueError(f"{option} must hold whole numbers, not {number:g}")
    return [int(number) for number in numbers]


def _expand(option: str, word: str) -> list[Decimal]:
    problem = f"{option} {word!r} is a bad range"
    try:
        # Decimal, so that 0:1:0.1 ends on 1 and holds 0.3.
        parts = [+Decimal(part) for part in word.split(":")]
        readable = len(parts) <= 3 and all(abs(part) < _MAX_MAGNITUDE for part in parts)
    except DecimalException:
        readable = False
    if not readable:
        raise ValueError(
            f"{problem}; type numbers such as 4,8,16 or FIRST:LAST:STEP such as 4:32:4"
        )
    if len(parts) == 1:
        return parts
    first, last, step = [*parts, Decimal(1)][:3]
    if not step or (last - first) * step < 0:
        raise ValueError(f"{problem}: steps of {step} do not lead from {first} to {last}")
    if abs(last - first) >= abs(step) * _MAX_RANGE_VALUES:
        raise ValueError(f"{problem}: it must have at most {_MAX_RANGE_VALUES} values")
    return [first + index * step for index in range(int((last - first) / step) + 1)]
