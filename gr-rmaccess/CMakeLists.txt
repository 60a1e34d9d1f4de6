# The kernel's targets.
