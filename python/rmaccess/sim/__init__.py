"""Simulation: channel models, scoring, the paper's theory, and Monte Carlo sweeps."""

from ._channel import Channel
from ._score import Score, score
from ._traffic import Truth, make_slots

__all__ = ["Channel", "Score", "Truth", "make_slots", "score"]
