"""The compiled loops: time stepping, solves, meshes and interpolation."""
