"""Monte Carlo sweeps. The underscore leaves the name ``sim.sweep`` to the function."""
