"""The checks of an install. They need no Click, since a missing package is among the faults."""
