"""Jets, symmetries, invariants and moving frames, in sympy."""
