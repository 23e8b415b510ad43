"""Example specs, listed by `symc examples`."""
