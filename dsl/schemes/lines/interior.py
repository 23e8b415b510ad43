"""The equations at a node: in flux form where there is one, else term by term."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import sympy

from ...language import expr as ex
from ...language.builtins import call
from ...lie.calculus import differentiate
from ...lie.sampling import is_zero
from ..balance import SPACE, BalanceLaw, split_derivative
from .lattice import HERE, Lattice, number, weights
from .system import DENSITY, FirstOrderSystem, fields_from_densities


@dataclass(frozen=True)
class State:
    """An unknown that is a density, as the `let` that defines it, and its field in terms of it."""

    reference: ex.Reference
    field: ex.Expr


@dataclass(frozen=True)
class Interior:
    rows: dict[str, ex.Expr]
    states: dict[str, State]
    # The fields whose rows are divergences of the unknowns themselves.
    conserved: tuple[str, ...]


def discretize(lattice: Lattice, in_flux_form: bool, slowest: ex.Expr | None) -> Interior:
    """`slowest` is the least speed that upwinding assumes; None leaves the differences centred."""
    system = lattice.system
    laws = {name: each.law for name, each in system.equations.items() if each.law and in_flux_form}
    inverses = fields_from_densities(system, {name: law.density for name, law in laws.items()})
    speed = slowest and _face_speed(lattice, laws, slowest)
    rows, states = {}, {}
    for name, equation in system.equations.items():
        if name not in laws:
            rows[name] = lattice.discrete(equation.residual)
            if speed:
                rows[name] = ex.add(rows[name], *_upwinding_of_fields(lattice, name, speed))
            continue
        density = lattice.define(f"rho{name}", lattice.discrete(laws[name].density))
        stretch = ex.ONE if lattice.uniform else lattice.metric()
        amount = lattice.define(f"q{name}", ex.multiply(stretch, density))
        rows[name] = _balance(lattice, name, laws[name], density, amount)
        if speed:
            rows[name] = ex.add(rows[name], _upwinding(lattice, name, density, speed))
        if name in inverses and isinstance(amount, ex.Reference):
            given = {DENSITY.name: ex.divide(amount, stretch)}
            states[name] = State(amount, lattice.discrete(inverses[name], given=given))
    return Interior(rows, states, tuple(name for name in inverses if laws[name].source == 0))


def _balance(
    lattice: Lattice, name: str, law: BalanceLaw, density: ex.Expr, amount: ex.Expr
) -> ex.Expr:
    """On an uneven mesh this is per cell; on a uniform one, per length."""
    by_order, rest = _split_flux(lattice.system, law.flux, compact=lattice.uniform)
    flux, metric = lattice.discrete(by_order.pop(0, sympy.S.Zero)), lattice.metric()
    source, terms = lattice.discrete(law.source), []
    if not lattice.uniform:
        flux = ex.subtract(flux, ex.multiply(lattice.velocity(), density))
    if flux != ex.ZERO:
        terms.append(lattice.by_index(lattice.define(f"F{name}", flux), 1))
    if rest != 0:
        terms.append(
            lattice.divergence(lattice.define(f"G{name}", lattice.discrete(rest, lattice.face)))
        )
    if not lattice.uniform:
        return ex.subtract(ex.add(lattice.rate(amount), *terms), ex.multiply(metric, source))
    terms.append(ex.Negate(ex.multiply(lattice.velocity(), lattice.by_index(density, 1))))
    higher = (
        ex.divide(
            lattice.by_index(lattice.define(f"P{name}", lattice.discrete(potential)), order + 1),
            ex.Power(metric, ex.number(order + 1)),
        )
        for order, potential in sorted(by_order.items())
    )
    return ex.subtract(
        ex.add(lattice.rate(amount), ex.divide(ex.add(*terms), metric), *higher), source
    )


def _split_flux(
    system: FirstOrderSystem, flux: sympy.Expr, compact: bool
) -> tuple[dict[int, sympy.Expr], sympy.Expr]:
    """The flux as derivatives by x of functions of the fields, by their order, and the rest.

    The first take one centred difference each. The rest is found on the faces between nodes.
    """
    by_order: dict[int, sympy.Expr] = {}
    rest = sympy.S.Zero
    is_plain = not (system.space_order(flux) or system.time_order(flux))
    for term in [flux] if is_plain else sympy.Add.make_args(sympy.expand_mul(flux)):
        potential, order, left = term, 0, sympy.S.Zero
        while (
            compact and left == 0 and system.space_order(potential) and not system.time_order(term)
        ):
            (potential, left), order = split_derivative(system.symbols, potential, SPACE), order + 1
        if left != 0 or system.space_order(potential) or system.time_order(potential):
            rest += term
        else:
            by_order[order] = by_order.get(order, 0) + potential
    return by_order, rest


def _face_speed(lattice: Lattice, laws: dict[str, BalanceLaw], slowest: ex.Expr) -> ex.Expr | None:
    """The root of the sum of the squared wave speeds relative to the mesh, which bounds each."""
    system, symbols = lattice.system, lattice.system.symbols
    first_order = [
        symbols.total_derivative(
            _split_flux(system, laws[name].flux, False)[0].get(0, sympy.S.Zero), SPACE
        )
        if name in laws
        else equation.residual
        for name, equation in system.equations.items()
    ]
    timed = [
        at for at, each in enumerate(system.equations.values()) if system.time_order(each.residual)
    ]
    residuals = [equation.residual for equation in system.equations.values()]

    def slopes(exprs: list[sympy.Expr], orders: tuple[int, int]) -> sympy.Matrix:
        jets = [symbols.jet(system.fields[at], orders) for at in timed]
        return sympy.Matrix([[differentiate(exprs[at], jet) for jet in jets] for at in timed])

    inertia = slopes(residuals, (1, 0))
    if not timed or is_zero(inertia.det(method="berkowitz")):
        return None
    mesh = sympy.Symbol("mesh'")
    relative = inertia.LUsolve(slopes(first_order, (0, 1))) - mesh * sympy.eye(len(timed))
    total = (relative * relative).trace()
    squares = lattice.discrete(total, given={mesh.name: lattice.velocity()})
    # In a system the sum can be negative, where the speeds are not real.
    squares = lattice.define("speeds", squares if len(timed) == 1 else call("abs", squares))
    mean = ex.divide(ex.add(squares, lattice.at(squares, 1)), ex.number(2))
    return lattice.define("speed", call("sqrt", ex.add(mean, ex.Power(slowest, ex.number(2)))))


def _upwinding(lattice: Lattice, name: str, value: ex.Expr, speed: ex.Expr) -> ex.Expr:
    """What the upwind difference of one order higher adds to the centred one."""
    half = lattice.order // 2
    strength = Fraction(
        math.factorial(half) * math.factorial(half + 1), math.factorial(2 * half + 2)
    )
    difference = weights(tuple(range(-half, half + 2)), Fraction(1, 2), 2 * half + 1)
    flux = ex.multiply(
        number(-((-1) ** half) * strength), speed, lattice.combine(value, difference)
    )
    flux = lattice.define(f"U{name}", flux)
    return ex.subtract(flux, lattice.at(flux, -1))


def _upwinding_of_fields(lattice: Lattice, name: str, speed: ex.Expr) -> Iterator[ex.Expr]:
    system = lattice.system
    residual = system.equations[name].residual
    for symbol, field, time, space in system.jets(residual):
        if (time, space) == (1, 0):
            damping = _upwinding(lattice, field, ex.Sample(field, HERE), speed)
            inertia = lattice.discrete(differentiate(residual, symbol))
            yield ex.divide(ex.multiply(inertia, damping), lattice.metric())
