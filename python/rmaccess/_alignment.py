"""Keeps antennas together whose streams each tell their own time, and lose their own samples."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

# Radios start and overflow within this. Streams further apart do not share a clock.
_MOST_APART_S = 10


class Aligner:
    """The first stream leads. Another gets zeros for what it lost, and loses what the first lost.

    ``warn`` takes a line for the user and the count of samples filled in, which may be 0.
    """

    def __init__(self, antennas: int, warn: Callable[[str, int], None]) -> None:
        self._warn = warn
        self._times: list[Fraction | None] = [None for _ in range(antennas)]
        self._since = antennas * [0]  # samples after each time
        self._ahead = antennas * [0]  # of the first stream, in samples
        self._is_retimed = False

    def set_time(self, antenna: int, time: Fraction) -> None:
        """Of that stream's next sample."""
        self._times[antenna], self._since[antenna] = time, 0
        self._is_retimed = True

    def take(self, pieces: Sequence[NDArray], rate: float) -> tuple[NDArray, list[int]]:
        """Rows of aligned samples, perhaps empty, and how much of each piece is done with.

        A piece is a stream's next samples, up to the next that has a time.
        """
        if self._is_retimed:
            self._compare_times(Fraction(rate))
        streams = list(zip(pieces, self._ahead, strict=True))
        count = min(max(ahead, 0) if ahead else len(piece) for piece, ahead in streams)
        rows = np.zeros((len(pieces), count), np.complex64)
        used = []
        for antenna, (piece, ahead) in enumerate(streams):
            if not ahead:
                rows[antenna] = piece[:count]
            used.append(min(max(-ahead, 0), len(piece)) if ahead else count)
            self._since[antenna] += used[-1]
            self._ahead[antenna] += used[-1] - count
        return rows, used

    def _compare_times(self, rate: Fraction) -> None:
        self._is_retimed = False
        first, *others = (
            None if time is None else time * rate + since
            for time, since in zip(self._times, self._since, strict=True)
        )
        for antenna, position in enumerate(others, 1):
            if first is None or position is None:
                continue
            ahead = round(position - first)
            if abs(ahead) > _MOST_APART_S * rate:
                apart = f"{float(abs(ahead) / rate):.3g} s"
                self._warn(
                    f"antenna {antenna}'s clock is {apart} from antenna 0's, so they cannot be "
                    "kept aligned; set both from one PPS",
                    0,
                )
                ahead = 0
            elif (lost := ahead - max(self._ahead[antenna], 0)) > 0:
                self._warn(
                    f"antenna {antenna} lacks {lost} samples that antenna 0 has; "
                    "zeros keep them aligned",
                    lost,
                )
            self._ahead[antenna] = ahead
