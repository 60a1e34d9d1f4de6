"""Simulation: channel models, scoring, the paper's theory, and Monte Carlo sweeps."""

from ._sweep.grid import load_sweep, sweep
from ._sweep.rows import SweepRow
from .channels import Channel
from .paper.theory import detection_bound, multiplications
from .scoring import Score, score
from .slots import Truth, make_slots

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
