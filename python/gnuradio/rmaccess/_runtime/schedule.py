"""When a transmitter sends."""

from fractions import Fraction

from rmaccess._internal import Grid

# A clock that goes back by more than this was set anew.
_CLOCK_STEP_S = Fraction(1, 2)


class Schedule:
    """Gives out times on the grid that do not overlap: regular ones, and others on request.

    ``duration`` is how long one transmission lasts and ``interval`` how far apart the regular
    ones are on average, both in seconds.
    """

    def __init__(self, grid: Grid, duration: Fraction, interval: float) -> None:
        self.interval = interval
        self._grid = grid
        self._duration = duration
        self.restart()

    def restart(self) -> None:
        self._free = self._earliest = Fraction(0)
        self._last_regular: Fraction | None = None

    @property
    def expects_no_pause(self) -> bool:
        """Whether a regular transmission is due as soon as the last one ends."""
        last = self._last_regular
        return last is not None and last + Fraction(self.interval) <= self._free

    def keep_free_until(self, time: Fraction) -> None:
        self._free = max(self._free, time)

    def take(
        self, earliest: Fraction, latest: Fraction, *, regular: bool, requested: bool
    ) -> tuple[Fraction, bool] | None:
        """The next start within these times, and whether it is a regular one's.

        Regular transmissions whose time has passed are skipped, not made up for.
        """
        if earliest < self._earliest - _CLOCK_STEP_S:
            self.restart()
        self._earliest = earliest
        if not (regular or requested):
            return None
        first = self._on_grid(max(self._free, earliest))
        due = first if self._last_regular is None else self._last_regular + Fraction(self.interval)
        regular_start = max(first, self._on_grid(due))
        start = first if requested else regular_start
        if start > latest:
            return None
        self._free = start + self._duration
        is_regular = regular and start == regular_start
        if is_regular:
            # Counting from when it was due keeps the grid's rounding out of the average.
            self._last_regular = due if start - due < self._duration else start
        return start, is_regular

    def _on_grid(self, time: Fraction) -> Fraction:
        return self._grid.time_of(self._grid.first_from(time))
