"""Integrals, and particular solutions of linear ordinary differential equations."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import sympy

from .deadline import Deadline
from .function_field import FunctionField
from .notation import is_expressible
from .quotients import Quotient
from .rows import relations, split
from .sampling import Undefined

Operator: TypeAlias = Sequence[Quotient]
"""The factors of y, y', y'' and so on."""

INTEGRAL_SECONDS = 3
MAX_SHAPES = 60


class Line:
    """Calculus along one variable of a function field; the other symbols are constants."""

    def __init__(self, field: FunctionField, variable: sympy.Symbol) -> None:
        self.field = field
        self.variable = variable
        self.z = field.convert(variable)

    def rate(self, value: Quotient) -> Quotient:
        return self.field.derivative(value, self.variable)

    def rates(self, value: Quotient, count: int) -> list[Quotient]:
        """`value` and its derivatives, `count` in all."""
        found = [value]
        while len(found) < count:
            found.append(self.rate(found[-1]))
        return found

    def apply(self, operator: Operator, value: Quotient) -> Quotient:
        products = zip(operator, self.rates(value, len(operator)), strict=True)
        return sum((factor * rate for factor, rate in products), self.field.zero)

    def varies(self, value: Quotient) -> bool:
        return self.variable in self.field.symbols_of(value)

    def is_rational(self, value: Quotient) -> bool:
        atoms = (self.field.meanings[slot] for slot in value.slots())
        return all(atom.is_Symbol or not atom.has(self.variable) for atom in atoms)

    def poles(self, values: Iterable[Quotient]) -> list[Quotient]:
        """The irreducible factors of the denominators that vary."""
        factors = (factor for value in values for factor, _ in self.field.factors(value.bottom))
        return list({str(each.top): each for each in factors if self.varies(each)}.values())

    def shapes(self, values: Iterable[Quotient]) -> list[Quotient]:
        """The terms of `values` without their constant factors, each once."""
        field, found = self.field, {}
        for value in values:
            divisor = field.one
            for factor, power in field.factors(value.bottom):
                divisor *= factor**power if self.varies(factor) else field.one
            top = {0: field.ring.whole(value.top)}
            for monomial in split(top, field.slots_with([self.variable])):
                shape = divisor.inverse()
                for slot, power in monomial:
                    shape *= field.ring.whole(field.ring.context.gen(slot) ** power)
                found[str(shape.top), str(shape.bottom)] = shape
        return list(found.values())

    def independent(self, values: Sequence[Quotient]) -> list[Quotient]:
        dependent = relations(self.field, [{0: value} for value in values], [self.variable])
        return [v for at, v in enumerate(values) if at not in {max(row) for row in dependent}]

    def kernel(self, images: Sequence[Quotient], values: Sequence[Quotient]) -> list[Quotient]:
        """The combinations of `values` for which the same combination of `images` vanishes."""
        found = relations(self.field, [{0: image} for image in images], [self.variable])
        return [sum((f * values[at] for at, f in row.items()), self.field.zero) for row in found]

    def integral(self, value: Quotient) -> Quotient | None:
        field = self.field
        if self.is_rational(value) and not self.varies(field.ring.whole(value.bottom)):
            return field.ring.quotient(value.top.integral(next(self.z.slots())), value.bottom)
        found = self._undetermined([field.zero, field.one], value)
        if found is not None:
            return found
        integrand = field.to_sympy(value)
        primitive = Deadline(INTEGRAL_SECONDS).attempt(lambda: _integrate(integrand, self.variable))
        with contextlib.suppress(Undefined):
            if primitive is not None and not self.rate(found := field.convert(primitive)) - value:
                return found
        return None

    def exp_integral(self, value: Quotient) -> Quotient | None:
        """A solution of y' = value*y."""
        # Most are products of powers, whose exponents are found without integrating.
        bases = [*self.poles([value]), *self._trigonometric()]
        logarithmic = [self.rate(base) / base for base in bases]
        for row in relations(self.field, [{0: v} for v in (*logarithmic, value)], [self.variable]):
            if len(bases) in row:
                terms = (
                    -self.field.to_sympy(factor) * sympy.log(self.field.to_sympy(bases[at]))
                    for at, factor in row.items()
                    if at < len(bases)
                )
                return self.field.exp(self.field.convert(sympy.Add(*terms)))
        exponent = self.integral(value)
        return None if exponent is None else self.field.exp(exponent)

    def particular(
        self, operator: Operator, basis: Sequence[Quotient], source: Quotient
    ) -> Quotient | None:
        """A solution of `operator(y) = source`, for a monic operator with that `basis`."""
        if not any(operator[:-1]):
            result: Quotient | None = source
            for _ in operator[1:]:
                result = None if result is None else self.integral(result)
            return result
        if (found := self._undetermined(operator, source)) is not None:
            return found
        order = len(basis)
        columns = [dict(enumerate(self.rates(each, order))) for each in basis]
        rates = relations(self.field, [*columns, {order - 1: -source}])[-1]
        total = self.field.zero
        for at, solution in enumerate(basis):
            if (factor := self.integral(rates.get(at, self.field.zero))) is None:
                return None
            total += factor * solution
        return total

    def _undetermined(self, operator: Operator, source: Quotient) -> Quotient | None:
        """A particular solution among the terms of the source's derivatives, times powers."""
        shapes = self.shapes(source * self.z**n for n in range(len(operator)))
        for _ in range(8):
            if len(shapes) > MAX_SHAPES:
                break
            images = [{0: self.apply(operator, shape)} for shape in shapes]
            for row in relations(self.field, [*images, {0: -source}], [self.variable]):
                if row.pop(len(shapes), None):
                    return sum((f * shapes[at] for at, f in row.items()), self.field.zero)
            more = self.shapes([*shapes, *map(self.rate, shapes)])
            if len(more) == len(shapes):
                break
            shapes = more
        return None

    def _trigonometric(self) -> list[Quotient]:
        atoms = self.field.meanings.values()
        cosines = [
            each for each in atoms if isinstance(each, sympy.cos) and each.has(self.variable)
        ]
        return [self.field.convert(each) for each in cosines]


def _integrate(integrand: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr | None:
    try:
        primitive = sympy.integrate(integrand, variable, conds="none", meijerg=False)
    except Exception:  # sympy gives up in many ways, and the caller has other methods.
        return None
    return primitive if is_expressible(primitive) else None
