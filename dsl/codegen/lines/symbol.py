"""What a run must know of the continuous problem: its slopes, and when it is forced."""

import sympy

from ...language.spec import Spec
from ...lie.calculus import differentiate
from ...lie.notation import to_expr
from ...lie.sampling import switches
from ...lie.symbols import Symbols
from ...runtime.lines.layout import Symbol
from ...runtime.program import Formula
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


def forcing(spec: Spec) -> tuple[bool, Formula | None]:
    assert spec.boundary is not None
    symbols, lowering = Symbols(spec), Lowering(Graph(), spec)
    time = symbols.independent[0]
    relations = (*spec.equations, *spec.boundary.left, *spec.boundary.right)
    whole = sympy.Tuple(*map(symbols.residual, relations))
    in_time = [
        lowering.real(to_expr(each, symbols))
        for each in dict.fromkeys(switches(whole))
        if each.free_symbols - set(symbols.parameters) == {time}
    ]
    return bool(whole.has(time)), freeze(in_time) if in_time else None
