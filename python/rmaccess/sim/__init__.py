"""Simulation: channel models, scoring, the paper's theory, and Monte Carlo sweeps."""

from ._channel import Channel
from ._rows import SweepRow
from ._score import Score, score
from ._sweep import load_sweep, sweep
from ._theory import detection_bound, multiplications
from ._traffic import Truth, make_slots

__all__ = [
    "Channel",
    "Score",
    "SweepRow",
    "Truth",
    "detection_bound",
    "load_sweep",
    "make_slots",
    "multiplications",
    "score",
    "sweep",
]
