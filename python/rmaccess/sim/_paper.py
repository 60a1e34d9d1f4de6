"""What the command ``paper`` imports."""

from .paper.reproduce import PAPER_TRIALS, QUICK_TRIALS, reproduce

__all__ = ["PAPER_TRIALS", "QUICK_TRIALS", "reproduce"]
