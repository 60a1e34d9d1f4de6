# For mypy only, and never installed: the rest of this package is GNU Radio's.
from typing import Any

def __getattr__(name: str) -> Any: ...
