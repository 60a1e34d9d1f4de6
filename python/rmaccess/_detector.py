"""The detector: slots in, users out."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._algorithms import Algorithm, Ensemble, Iterative, LayerByLayer, Search, Successive
from ._checks import antennas_hint, check_int
from ._known_ids import kernel_ids
from ._measurement import Measurement, convert_units, kernel_arrays
from ._native import kernel
from ._options import options_of, takes
from ._pacing import Pacer
from ._payloads import payload_modem
from ._results import BatchResult, SlotResult, without_strangers
from ._sequences import kernel_mapping
from ._settings import DetectorSettings


class Detector:
    """Finds the users in slots of N = 2**m chips, and the channel of each.

    With ``payload_bytes`` a slot is a whole packet, as ``packets`` makes them, and users come with
    their payloads. With several ``antennas`` it has a row for each. Only Ensemble finds delays and
    combines antennas. Results do not depend on ``threads``.
    A detector can be pickled, and shared between threads, whose calls then take turns.
    """

    @takes(DetectorSettings)
    def __init__(self, settings: DetectorSettings) -> None:
        self._settings = settings
        self._kernel = kernel.Detector(_kernel_settings(settings))
        self._modem = payload_modem(settings, antennas=settings.antennas, threads=settings.threads)

    @property
    def m(self) -> int:
        return self._settings.m

    @property
    def antennas(self) -> int:
        return self._settings.antennas

    @property
    def algorithm(self) -> Algorithm:
        return self._settings.algorithm

    @property
    def known_ids(self) -> Iterable[int] | None:
        return self._settings.known_ids

    def set_known_ids(self, known_ids: Iterable[int] | None) -> None:
        """From the next call on, in any thread. A list that is refused leaves the old one."""
        settings = replace(self._settings, known_ids=known_ids)
        self._kernel, self._settings = kernel.Detector(_kernel_settings(settings)), settings

    def detect(self, slot: ArrayLike) -> SlotResult:
        """The users in one slot of N complex samples, or of shape (antennas, N)."""
        return BatchResult(**self._find(self._samples(slot, batch=False)[np.newaxis]))[0]

    def detect_batch(self, slots: ArrayLike) -> BatchResult:
        """The users in each slot of an (n, N) or (n, antennas, N) array."""
        return BatchResult(**self._find(self._samples(slots, batch=True)))

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._keywords().items())
        return f"Detector({self.m}, {self.algorithm!r}, {options})"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._keywords()), (self.m, self.algorithm)

    def _find(
        self, slots: NDArray[np.complex64], pacer: Pacer | None = None, **measured: NDArray
    ) -> dict[str, Any]:
        preambles = slots if self._modem is None else slots[..., : 1 << self.m].copy()
        limit = pacer.limit(len(slots)) if pacer else None
        found = self._kernel.detect(preambles, limit=limit, **measured)
        work = found.pop("work")
        if pacer:
            pacer.note(work)
        if self._modem is not None:
            found["payloads"], found["cfo_hz"] = self._modem.decode(
                slots, found, measured.get("scrambling")
            )
        found = without_strangers(found)
        if self.antennas > 1:
            found["taps"] = found["taps"].reshape(-1, self.antennas).T
        return found

    def _keywords(self) -> dict[str, Any]:
        names = (field.name for field in fields(self._settings) if field.kw_only)
        return {name: getattr(self._settings, name) for name in names}

    def _samples(self, values: ArrayLike, *, batch: bool) -> NDArray[np.complex64]:
        name = "slots" if batch else "slot"
        shape = (*self._settings.antenna_axis, self._settings.packet_chips)

        def refusal(given: object) -> ValueError:
            text = f"(n, {', '.join(map(str, shape))})" if batch else str(shape)
            text += f" at m = {self.m}"
            text += f" and {self.antennas} antennas" if self.antennas > 1 else ""
            if symbols := self._settings.symbols - 1:
                text += f" with {symbols} payload symbols"
            return ValueError(f"{name} must have shape {text}, not {given}")

        try:
            array = np.asarray(values)
        except ValueError:
            raise refusal("rows of unequal length") from None
        if array.dtype.kind not in "iufc":
            raise TypeError(f"{name} must hold real or complex numbers, not {array.dtype}")
        if batch and array.shape == (0,):
            array = array.reshape(0, *shape)
        if (given := array.shape[int(batch) :]) != shape:
            hint = antennas_hint(given[:-1]) if given[-1:] == shape[-1:] else ""
            raise refusal(f"{array.shape}{hint}")
        # A value too large for single precision becomes Inf, which marks its slot invalid.
        with np.errstate(over="ignore", invalid="ignore"):
            return np.require(array, np.complex64, ["C_CONTIGUOUS", "ALIGNED"])


def detect_measured(
    detector: Detector,
    slots: ArrayLike,
    measurements: Sequence[Measurement | None],
    pacer: Pacer | None = None,
) -> BatchResult:
    """``detect_batch``, with what a synchroniser measured beside each slot."""
    measured = next((each for each in measurements if each), None)
    if measured is None:
        return detector.detect_batch(slots)
    filled = [each or measured.nothing() for each in measurements]
    found = detector._find(detector._samples(slots, batch=True), pacer, **kernel_arrays(filled))
    convert_units(found, filled)
    return BatchResult(**found)


def _kernel_settings(given: DetectorSettings) -> kernel.Settings:
    """The kernel's settings have the options' names."""
    settings = kernel.Settings()
    converted = {
        "id_mapping": kernel_mapping(given.id_mapping),
        "known_ids": kernel_ids(given.known_ids),
    }
    for name in options_of(DetectorSettings):
        if hasattr(settings, name):
            setattr(settings, name, converted.get(name, getattr(given, name)))
    _set_algorithm(settings, given.algorithm)
    if not isinstance(given.algorithm, Ensemble):
        name = type(given.algorithm).__name__
        if given.antennas > 1:
            raise ValueError(f"antennas must be 1 with {name}: only Ensemble combines antennas")
        if given.max_delay:
            raise ValueError(f"max_delay must be 0 with {name}: only Ensemble finds delays")
    return settings


def _set_algorithm(settings: kernel.Settings, algorithm: Algorithm) -> None:
    m = settings.m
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
