"""A compiler for symmetry-preserving numerical schemes."""
