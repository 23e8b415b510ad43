"""The slopes of the equations by each derivative, from which a run judges well-posedness."""

import sympy

from ...language.spec import Spec
from ...lie.calculus import differentiate
from ...lie.notation import to_expr
from ...lie.symbols import Symbols
from ...runtime.lines.layout import Symbol
from ..formulas import freeze
from ..graph import Graph
from ..lower import Lowering


def principal_symbol(spec: Spec, mirrors: list[bool]) -> Symbol | None:
    assert spec.boundary is not None
    sides = (spec.boundary.left, spec.boundary.right) if spec.boundary.kind == "conditions" else ()
    symbols, lowering = Symbols(spec), Lowering(Graph(), spec, varying=spec.independent[1])
    terms, slopes = [], []
    for row, residual in enumerate(symbols.equations()):
        jets = {
            z: jet for z in sorted(residual.free_symbols, key=str) if (jet := symbols.as_jet(z))
        }
        at_rest = {z: sympy.S.Zero for z, (_, (time, _)) in jets.items() if time}
        for z, (name, (time, space)) in jets.items():
            slope = differentiate(residual, z).xreplace(at_rest)
            if not slope.is_finite and slope.is_number:
                return None
            terms.append((row, spec.dependent.index(name), time, space))
            slopes.append(lowering.real(to_expr(slope, symbols)))
    return {
        "terms": terms,
        "slopes": freeze(slopes, spec.boundary.span),
        "counts": list(map(len, sides)),
        "mirrors": mirrors,
    }
