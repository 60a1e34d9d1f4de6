"""Tells a receiver that is too slow from a source that is."""

_REPORT_LAG_S = 0.25


class LagMeter:
    """Adds up by how much the time spent on samples exceeds the time that they lasted.

    Time spent waiting for samples does not count, so a slow or paused source is not blamed on us.
    """

    def __init__(self) -> None:
        self._busy_s = self._signal_s = 0.0

    def add(self, busy_s: float, signal_s: float) -> float | None:
        """Each time a quarter of a second is lost, returns the speed as a share of real time."""
        self._busy_s += busy_s
        self._signal_s += signal_s
        lag_s = self._busy_s - self._signal_s
        speed = self._signal_s / self._busy_s if lag_s >= _REPORT_LAG_S else None
        if lag_s <= 0 or speed is not None:
            self._busy_s = self._signal_s = 0.0
        return speed
