"""How large an expression would grow, found without expanding it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from . import expr as ex
from .builtins import definition
from .limits import MAX_DERIVATIVE_ORDER, MAX_EXACT_BITS, MAX_EXPONENT
from .mistakes import Mistake, Mistakes
from .spec import Spec

_ARITHMETIC: dict[object, Callable[..., float]] = {
    ex.Sum: lambda *terms: sum(terms),
    ex.Product: lambda *factors: math.prod(factors),
    ex.Negate: lambda value: -value,
    ex.Reciprocal: lambda value: 1 / value,
    ex.Power: math.pow,
    "abs": abs,
    "min": min,
    "max": max,
    "mod": lambda a, b: a % b,
    "sign": lambda value: (value > 0) - (value < 0),
}


@dataclass(frozen=True)
class Measure:
    # The count of operations, with every `let` written out.
    size: int = 1
    order: int = 0
    # The highest power to which a name is raised, by powers of powers too.
    exponent: float = 0
    # About how long its numbers are as exact fractions.
    bits: float = 0
    # In double precision, at the parameters' declared values, if it is a constant.
    value: float | None = None
    has_parameters: bool = False


class Measures:
    def __init__(self, spec: Spec, mistakes: Mistakes) -> None:
        self._mistakes = mistakes
        self._named: dict[str, Measure] = {}
        self._values = {**spec.bodies, **{each.name: each.default for each in spec.parameters}}

    def of(self, expr: ex.Expr) -> Measure:
        """Notes a mistake at the innermost part of `expr` that is past a limit."""
        try:
            return _within_limits(self._measure(expr), expr)
        except Mistake as mistake:
            self._mistakes.add(mistake)
            return Measure()

    def named(self, name: str) -> Measure:
        if name not in self._named:
            value = self._values.get(name)
            self._named[name] = Measure(exponent=1) if value is None else self.of(value)
        return self._named[name]

    def _measure(self, expr: ex.Expr) -> Measure:
        match expr:
            case ex.Number(value):
                bits = math.log2(max(abs(value.numerator), value.denominator))
                return Measure(bits=bits, value=_attempt(float, value))
            case ex.Constant(name):
                return Measure(exponent=1, value=math.pi if name == "pi" else None)
            case ex.Reference(name):
                return self.named(name)
            case ex.Parameter(name):
                default = self.named(name)
                return Measure(1, 0, 1, default.bits, default.value, has_parameters=True)
        parts = [self.of(child) for child in ex.children(expr)]
        if not parts:
            return Measure(exponent=1)
        whole = Measure(
            1 + sum(part.size for part in parts),
            max(part.order for part in parts),
            max(part.exponent for part in parts),
            (sum if isinstance(expr, ex.Product) else max)(part.bits for part in parts),
            _value(expr, [part.value for part in parts]),
            any(part.has_parameters for part in parts),
        )
        match expr:
            case ex.Derivative(variables=variables):
                return replace(whole, order=whole.order + len(variables))
            case ex.Applied(orders=orders):
                return replace(whole, order=whole.order + sum(orders))
            case ex.Power():
                return _raised(whole, *parts)
            case ex.Call() if any(_overflows(part) for part in parts):
                hint = "double precision holds sizes up to 1e308"
                raise Mistake("the argument of this function is too large", expr.span, hint)
            case ex.Call(function="exp") if parts[0].value and not whole.has_parameters:
                # Of a multiple of a logarithm, it is an exact power.
                return replace(
                    whole, exponent=1, bits=max(whole.bits, parts[0].value / math.log(2))
                )
            case ex.Call():
                return replace(whole, exponent=1)
        return whole


def _raised(whole: Measure, base: Measure, exponent: Measure) -> Measure:
    if exponent.value is None or math.isnan(exponent.value):
        return whole
    times = min(abs(exponent.value), 1e300)
    return replace(whole, exponent=base.exponent * times, bits=base.bits * times)


def _within_limits(measure: Measure, expr: ex.Expr) -> Measure:
    if measure.order > MAX_DERIVATIVE_ORDER:
        raise Mistake(
            f"this derivative has order {measure.order}, and the limit is {MAX_DERIVATIVE_ORDER}",
            expr.span,
            "name a lower derivative as a further variable",
        )
    if measure.exponent > MAX_EXPONENT:
        hint = f"an exponent may be at most {MAX_EXPONENT:,}, counting powers of powers"
        raise Mistake("this power is too large", expr.span, hint)
    if measure.bits > MAX_EXACT_BITS:
        what = "product" if isinstance(expr, ex.Product) else "power"
        hint = f"numbers are exact, and may have about {MAX_EXACT_BITS * 3 // 10:,} digits"
        raise Mistake(f"this {what} is too large", expr.span, hint)
    return measure


def _overflows(part: Measure) -> bool:
    return part.value is not None and math.isinf(part.value) and not part.has_parameters


def _value(expr: ex.Expr, operands: list[float | None]) -> float | None:
    if None in operands:
        return None
    if not isinstance(expr, ex.Call):
        return _attempt(_ARITHMETIC.get(type(expr)), *operands)
    if definition(expr) is not None:
        root = math.sqrt if expr.function == "sqrt" else None
        return _attempt(root, *operands)
    return _attempt(_ARITHMETIC.get(expr.function) or getattr(math, expr.function, None), *operands)


def _attempt(function: Callable[..., float] | None, *operands: object) -> float | None:
    try:
        return None if function is None else float(function(*operands))
    except OverflowError:
        return math.inf
    except (ValueError, ZeroDivisionError):
        return math.nan
