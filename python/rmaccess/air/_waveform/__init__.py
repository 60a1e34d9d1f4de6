"""From a slot vector to samples. docs/air-interface.md is the specification."""
