"""The detector: slots in, users out."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._algorithms import Algorithm, Ensemble, Iterative, LayerByLayer, Search, Successive
from ._checks import check_id_mapping, check_int, check_m, check_real
from ._native import kernel
from ._results import BatchResult, SlotResult

MAX_THREADS = 256
_DEFAULT_ALGORITHM = Ensemble("balanced")


class Detector:
    """Finds the users in slots of N = 2**m chips, and the channel of each.

    Args:
        m: From 4 to 11.
        algorithm: Ensemble, Iterative, Successive, or one search on its own for one user.
        false_alarm: The chance that a slot of noise yields any user. None turns the test off.
        noise_power: N0 per chip if known; otherwise each slot's is estimated.
        max_delay: The latest path to look for, in chips, up to N/4. Ensemble only.
            With 0, each user has one tap at delay 0.
        id_mapping: "spread" or "paper", as the users' sequences were made.
        threads: How many threads share a batch. Results do not depend on it.

    A detector can be pickled, and shared between threads, whose calls then take turns.
    """

    def __init__(
        self,
        m: int,
        algorithm: Algorithm = _DEFAULT_ALGORITHM,
        *,
        false_alarm: float | None = 1e-3,
        noise_power: float | None = None,
        max_delay: float = 0,
        id_mapping: str = "spread",
        threads: int = 1,
    ) -> None:
        self._m = m = check_m(m)
        if false_alarm is not None:
            false_alarm = check_real("false_alarm", false_alarm, 0, 1, exclusive=True)
        if noise_power is not None:
            noise_power = check_real("noise_power", noise_power, 0)
        max_delay = check_real(f"max_delay in chips at m = {m}", max_delay, 0, (1 << m) / 4)
        threads = check_int("threads", threads, 1, MAX_THREADS)

        settings = _kernel_settings(m, algorithm)
        if max_delay and not isinstance(algorithm, Ensemble):
            raise ValueError(
                f"max_delay must be 0 with {type(algorithm).__name__}: only Ensemble finds delays"
            )
        settings.false_alarm = false_alarm
        settings.noise_power = noise_power
        settings.max_delay = max_delay
        settings.spread_ids = check_id_mapping(id_mapping) == "spread"
        settings.threads = threads
        self._kernel = kernel.Detector(settings)
        self._algorithm = algorithm
        self._options: dict[str, Any] = {
            "false_alarm": false_alarm,
            "noise_power": noise_power,
            "max_delay": max_delay,
            "id_mapping": id_mapping,
            "threads": threads,
        }

    @property
    def m(self) -> int:
        return self._m

    @property
    def algorithm(self) -> Algorithm:
        return self._algorithm

    def detect(self, slot: ArrayLike) -> SlotResult:
        """The users in one slot of N complex samples."""
        return BatchResult(**self._kernel.detect(self._samples(slot, ndim=1)[np.newaxis]))[0]

    def detect_batch(self, slots: ArrayLike) -> BatchResult:
        """The users in each row of an (n, N) array."""
        return BatchResult(**self._kernel.detect(self._samples(slots, ndim=2)))

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options.items())
        return f"Detector({self._m}, {self._algorithm!r}, {options})"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._options), (self._m, self._algorithm)

    def _samples(self, values: ArrayLike, ndim: int) -> NDArray[np.complex64]:
        chips = 1 << self._m
        name, shape = ("slot", f"({chips},)") if ndim == 1 else ("slots", f"(n, {chips})")
        wanted = f"{name} must have shape {shape} at m = {self._m}"
        try:
            array = np.asarray(values)
        except ValueError:
            raise ValueError(f"{wanted}, not rows of unequal length") from None
        if array.dtype.kind not in "iufc":
            raise TypeError(f"{name} must hold real or complex numbers, not {array.dtype}")
        if ndim == 2 and array.shape == (0,):
            array = array.reshape(0, chips)
        if array.ndim != ndim or array.shape[-1] != chips:
            raise ValueError(f"{wanted}, not {array.shape}")
        # A value too large for single precision becomes Inf, which marks its slot invalid.
        with np.errstate(over="ignore", invalid="ignore"):
            return np.require(array, np.complex64, ["C_CONTIGUOUS", "ALIGNED"])


def _kernel_settings(m: int, algorithm: Algorithm) -> kernel.Settings:
    settings = kernel.Settings()
    settings.m = m
    if isinstance(algorithm, Ensemble):
        settings.method = kernel.Method.ensemble
        settings.effort = getattr(kernel.Effort, algorithm.effort)
    elif isinstance(algorithm, Iterative | Successive):
        settings.max_users = check_int(f"max_users at m = {m}", algorithm.max_users, 1, 1 << m)
        if isinstance(algorithm, Iterative):
            settings.method = kernel.Method.iterative
            settings.iterations = algorithm.iterations
        else:
            settings.method = kernel.Method.successive
        _set_search(settings, algorithm.search)
    elif isinstance(algorithm, Search):
        settings.method = kernel.Method.single
        _set_search(settings, algorithm)
    else:
        raise TypeError(
            "algorithm must be Ensemble(...), Iterative(...), Successive(...), LayerByLayer(...) "
            f"or ShiftMultiply(...), not {algorithm!r}"
        )
    return settings


def _set_search(settings: kernel.Settings, search: Search) -> None:
    if not isinstance(search, LayerByLayer):
        settings.shuffles = search.shuffles
        return
    m = settings.m
    if len(search.widths) >= m:
        raise ValueError(
            f"widths must have from 0 to {m - 1} entries at m = {m}, not {len(search.widths)}"
        )
    for layer, width in enumerate(search.widths):
        check_int(f"widths[{layer}] at m = {m}", width, 1, 1 << (m - 1 - layer))
    settings.widths = list(search.widths)
