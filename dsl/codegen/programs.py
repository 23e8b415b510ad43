"""Generates the program for a spec, by the method that the spec calls for."""

from ..language.spec import Spec
from ..runtime.formula import evaluate
from ..runtime.program import Program
from ..schemes.choice import derive_method, wants_method
from ..schemes.lines.derive import Lines
from ..schemes.method import Method
from ..schemes.ode.method import RungeKutta
from ..schemes.scheme import require_problem, runnable_scheme
from ..schemes.volumes.derive import Volumes
from ..settings import objection
from .formulas import freeze
from .generate import generate
from .graph import Graph
from .lines.generate import generate_lines
from .lower import Lowering
from .runge_kutta import generate_runge_kutta
from .volumes.generate import generate_volumes


def program_for(spec: Spec, order: int | None) -> Program:
    """`order` overrides that of the spec's `solve` block."""
    require_problem(spec)
    if wants_method(spec):
        derived = derive_method(spec, order or written_order(spec))
        if isinstance(derived, Method):
            return _generate(derived)
        spec = derived
    return generate(runnable_scheme(spec))


def written_order(spec: Spec) -> int | None:
    """The `order` of the spec's `solve` block, at the declared values of the parameters."""
    setting = next((each for each in spec.settings if each.name == "order"), None)
    if setting is None:
        return None
    lowering, values = Lowering(Graph(), spec), dict[str, float]()
    for parameter in spec.parameters:
        default = parameter.default and freeze([lowering.real(parameter.default)])
        values[parameter.name] = float(evaluate(default, values)[0]) if default else float("nan")
    order = float(evaluate(freeze([lowering.real(setting.value)]), values)[0])
    if reason := objection("order", order):
        raise spec.error(reason, setting.value.span)
    return round(order)


def _generate(method: Method) -> Program:
    if isinstance(method, RungeKutta):
        return generate_runge_kutta(method)
    if isinstance(method, Volumes):
        return generate_volumes(method)
    assert isinstance(method, Lines)
    return generate_lines(method)
