"""Generates the program for a spec, by the method that the spec calls for."""

from ..language.spec import Spec
from ..runtime.program import Program
from ..schemes.choice import derive_method, wants_method
from ..schemes.lines.derive import Lines
from ..schemes.method import Method
from ..schemes.ode.method import RungeKutta
from ..schemes.scheme import require_problem, runnable_scheme
from ..schemes.volumes.derive import Volumes
from .generate import generate
from .lines.generate import generate_lines
from .runge_kutta import generate_runge_kutta
from .volumes.generate import generate_volumes


def program_for(spec: Spec, order: int | None) -> Program:
    """`order` overrides that of the spec's `solve` block."""
    require_problem(spec)
    if wants_method(spec):
        derived = derive_method(spec, order)
        if isinstance(derived, Method):
            return _generate(derived)
        spec = derived
    return generate(runnable_scheme(spec))


def _generate(method: Method) -> Program:
    if isinstance(method, RungeKutta):
        return generate_runge_kutta(method)
    if isinstance(method, Volumes):
        return generate_volumes(method)
    assert isinstance(method, Lines)
    return generate_lines(method)
