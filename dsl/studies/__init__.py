"""Studies, which run a spec many times: refinement, comparison and sweeps."""
