"""Runs a py-pde equation under SciPy's integrators, which are its best on stiff problems."""


class Compiled:
    """Compiling takes many seconds, so one of these serves every tolerance."""

    def __init__(self, equation, grid, initial, **options):
        import pde

        self._x = grid.axes_coords[0]
        self._start = pde.ScalarField(grid, initial(self._x))
        self._solver = pde.ScipySolver(equation, backend="numba", **options)
        self._stepper = self._solver.make_stepper(self._start)
        self.run(1e-9)

    def run(self, end, **tolerances):
        self._solver.solver_params |= tolerances
        field = self._start.copy()
        self._stepper(field, 0.0, end)
        return self._x, field.data
