"""The functions that every spec may call."""

from fractions import Fraction

from .expr import ONE, ZERO, Call, Expr, Power, add, divide, multiply, number

TRIGONOMETRIC = ("sin", "cos", "tan", "cot", "sec", "csc")
HYPERBOLIC = tuple(f"{name}h" for name in TRIGONOMETRIC)
INVERSES = tuple(f"a{name}" for name in TRIGONOMETRIC + HYPERBOLIC)
LIMITERS = ("minmod", "superbee", "van_leer", "mc")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

UNARY = (
    *("exp", "log", "log10", "sqrt", "erf", "erfc", "abs", "sign", "floor"),
    *TRIGONOMETRIC,
    *HYPERBOLIC,
    *INVERSES,
    *LIMITERS,
)
# The least and the most arguments; None is no limit.
ARITY: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(UNARY, (1, 1)),
    "atan2": (2, 2),
    "mod": (2, 2),
    "min": (2, None),
    "max": (2, None),
    "if": (3, 3),
}
ALIASES = {
    "ln": "log",
    "sgn": "sign",
    "arctan2": "atan2",
    # As NumPy and sympy spell them.
    "where": "if",
    **dict.fromkeys(("Abs", "fabs", "absolute"), "abs"),
    **dict.fromkeys(("Max", "maximum"), "max"),
    **dict.fromkeys(("Min", "minimum"), "min"),
    "Mod": "mod",
    "cosec": "csc",
    "cosech": "csch",
    **{f"arc{name}": f"a{name}" for name in TRIGONOMETRIC + HYPERBOLIC},
    **{f"ar{name}": f"a{name}" for name in HYPERBOLIC},
}

_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin"}
_RECIPROCALS |= {f"{name}h": f"{other}h" for name, other in _RECIPROCALS.items()}


def call(function: str, *arguments: Expr) -> Call:
    return Call(arguments, function)


def definition(expr: Call) -> Expr | None:
    """`expr` in terms of simpler functions, or None if it is one of those.

    Every back end goes through this, so that they agree on what a limiter or `acot` means.
    """
    name, z = expr.function, expr.operands[0]
    two, half = number(2), number(Fraction(1, 2))
    if name in _RECIPROCALS:
        return divide(ONE, call(_RECIPROCALS[name], z))
    if name.startswith("a") and name[1:] in _RECIPROCALS:
        return call(f"a{_RECIPROCALS[name[1:]]}", divide(ONE, z))
    match name:
        case "sqrt":
            return Power(z, half)
        case "log10":
            return divide(call("log", z), call("log", number(10)))
        case "minmod":
            return call("max", ZERO, call("min", ONE, z))
        case "superbee":
            return call("max", ZERO, call("min", multiply(two, z), ONE), call("min", z, two))
        case "mc":
            return call("max", ZERO, call("min", multiply(two, z), divide(add(ONE, z), two), two))
        case "van_leer":
            # 2θ/(1 + θ), in a form that is also right for an infinite θ.
            return call("if", call(">", z, ZERO), divide(two, add(ONE, divide(ONE, z))), ZERO)
    return None
