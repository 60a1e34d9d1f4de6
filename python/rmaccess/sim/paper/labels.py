"""Each algorithm's name in the paper, and how it is drawn: the same way in every figure."""

from ... import Ensemble, Iterative, LayerByLayer, ShiftMultiply, Successive
from ..._internal import parse_algorithm
from .._sweep.plots import COLOURS, Style

_BLACK, _BLUE, _RED, _GREEN, _PINK, _ORANGE, _ = COLOURS
_ENSEMBLE_STYLES = {
    "fast": Style(_BLACK, "x", ":"),
    "balanced": Style(_BLACK, "*", size=8),
    "thorough": Style(_BLACK, "P", "-.", filled=False, size=7),
}


def label(name: str) -> str:
    algorithm = parse_algorithm(name, users=1)
    if isinstance(algorithm, Ensemble):
        return f"Ensemble, {algorithm.effort}"
    if isinstance(algorithm, Iterative | Successive):
        kind = "iterative" if isinstance(algorithm, Iterative) else "SIC"
        return f"{_search_label(algorithm.search)}, {kind}"
    return _search_label(algorithm)


def style(name: str) -> Style:
    """The marker tells the search; SIC is dashed and hollow."""
    algorithm = parse_algorithm(name, users=1)
    if isinstance(algorithm, Ensemble):
        return _ENSEMBLE_STYLES[algorithm.effort]
    search = algorithm.search if isinstance(algorithm, Iterative | Successive) else algorithm
    if isinstance(search, ShiftMultiply):
        look = Style(_PINK, "v") if search.shuffles == 1 else Style(_ORANGE, "^")
    else:
        look = (Style(_BLUE, "o"), Style(_RED, "D"), Style(_GREEN, "s"))[len(search.widths)]
    return (
        look._replace(dashes="-.", filled=False, size=7)
        if isinstance(algorithm, Successive)
        else look
    )


def _search_label(search: LayerByLayer | ShiftMultiply) -> str:
    if isinstance(search, ShiftMultiply):
        return "RM_SMD" + (f" {search.shuffles} shuffles" if search.shuffles > 1 else "")
    return "RM_LLD" + (f" list [{','.join(map(str, search.widths))}]" if search.widths else "")
