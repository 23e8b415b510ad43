"""The finite flow of a generator, in closed form."""

from collections.abc import Iterator, Mapping

import sympy
from sympy.utilities.iterables import strongly_connected_components

from .calculus import differentiate
from .deadline import Deadline
from .fields import VectorField
from .sampling import NowhereDefined, Point, at_points, vanishes

Flow = dict[sympy.Symbol, sympy.Expr]
"""The image of each coordinate."""

_GIVING_UP = (NotImplementedError, ValueError, TypeError, sympy.PolynomialError, NowhereDefined)


def flow(field: VectorField, epsilon: sympy.Symbol, time_limit: float | None = 10) -> Flow | None:
    """`exp(epsilon*field)`, checked against its equation, or None if no closed form was found.

    `epsilon` should be a real symbol. The formulas hold for `epsilon` near 0.
    """

    def search() -> Flow | None:
        try:
            images = _by_blocks(field, epsilon)
            return images if images and is_flow(field, epsilon, images) else None
        except _GIVING_UP:
            return None

    return Deadline(time_limit).attempt(search)


def is_flow(field: VectorField, epsilon: sympy.Symbol, images: Flow) -> bool:
    """Whether `images` starts at the identity and follows `field`, near `epsilon` = 0."""
    rates = [differentiate(images[z], epsilon) - c.xreplace(images) for z, c in field.items()]
    return _vanish_at(epsilon, sympy.Rational(1, 4099), rates) and _vanish_at(
        epsilon, sympy.S.Zero, [image - z for z, image in images.items()]
    )


def _vanish_at(epsilon: sympy.Symbol, value: sympy.Expr, residuals: list[sympy.Expr]) -> bool:
    def measure(point: Point) -> bool:
        near = Point(point.seed, {epsilon: value})
        return all(vanishes(near(residual)) for residual in residuals)

    return all(at_points(measure, 6))


def _by_blocks(field: VectorField, epsilon: sympy.Symbol) -> Flow | None:
    """Solves for each set of coupled coordinates after those that drive it."""
    coordinates = list(field.coordinates)
    edges = [(z, w) for z, c in field.items() for w in coordinates if c.has(w)]
    images: Flow = {}
    for block in strongly_connected_components((coordinates, edges)):
        rates = {z: field[z].xreplace(images) for z in block}
        solve = _scalar if len(block) == 1 else _linear_system
        for candidate in solve(rates, epsilon):
            images |= {z: _tidy(image) for z, image in candidate.items()}
            break
        else:
            return None
    return {z: images[z] for z in coordinates}


def _scalar(rates: Mapping[sympy.Symbol, sympy.Expr], epsilon: sympy.Symbol) -> Iterator[Flow]:
    ((z, rate),) = rates.items()
    slope = sympy.cancel(differentiate(rate, z))
    if not slope.has(z):
        yield {z: _linear(z, slope, sympy.cancel(rate - slope * z), epsilon)}
        return
    powers = sympy.collect(sympy.expand(rate), z, evaluate=False)
    linear = powers.pop(z, sympy.S.Zero)
    if len(powers) == 1:
        ((power, factor),) = powers.items()
        base, exponent = power.as_base_exp()
        if base == z and not (factor + linear + exponent).has(z):
            # Bernoulli's equation: (image/z)^k obeys a linear one.
            k = 1 - exponent
            ratio = _linear(sympy.S.One, k * linear, k * factor * z**-k, epsilon)
            yield {z: z * sympy.factor(ratio) ** (1 / k)}


def _linear(
    start: sympy.Expr, slope: sympy.Expr, source: sympy.Expr, epsilon: sympy.Symbol
) -> sympy.Expr:
    growth = sympy.exp(sympy.expand_mul(_integral(slope, epsilon)))
    return growth * (start + _integral(source / growth, epsilon))


def _linear_system(
    rates: Mapping[sympy.Symbol, sympy.Expr], epsilon: sympy.Symbol
) -> Iterator[Flow]:
    block = sympy.Matrix(list(rates))
    matrix = sympy.Matrix(list(rates.values())).jacobian(block)
    if matrix.has(epsilon, *rates):
        return
    source = (sympy.Matrix(list(rates.values())) - matrix * block).expand()
    growth = (matrix * epsilon).exp().applyfunc(_real)
    forced = (growth.xreplace({epsilon: -epsilon}) * source).applyfunc(
        lambda entry: _integral(entry, epsilon)
    )
    yield dict(zip(rates, growth * (block + forced), strict=True))


def _real(entry: sympy.Expr) -> sympy.Expr:
    return sympy.expand(sympy.expand_complex(entry)) if entry.has(sympy.I) else entry


def _integral(integrand: sympy.Expr, epsilon: sympy.Symbol) -> sympy.Expr:
    """From 0 to `epsilon`, with logarithms that are real near 0."""
    if not integrand.has(epsilon):
        return integrand * epsilon
    primitive = sympy.integrate(sympy.factor(integrand), epsilon, conds="none")
    if primitive.has(sympy.Integral):
        raise NotImplementedError
    primitive = primitive.replace(
        lambda node: isinstance(node, sympy.log) and node.has(epsilon),
        lambda node: sympy.log(sympy.expand(node.args[0] / node.args[0].subs(epsilon, 0))),
    )
    return primitive - primitive.subs(epsilon, 0)


def _tidy(image: sympy.Expr) -> sympy.Expr:
    image = image.replace(sympy.exp, lambda power: sympy.exp(sympy.factor(power)))
    return min(image, sympy.expand_mul(image), sympy.factor(image), key=sympy.count_ops)
