"""Each public module holds the Click command of its name."""
