"""sympy's integration, for the integrands that nothing quicker takes."""

import sympy


def antiderivative(integrand: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr | None:
    """For generic parameters, and None if there is no closed form. Call it under a deadline."""
    try:
        found = sympy.integrate(integrand, variable, conds="none")
    except Exception:
        # On an integrand that it cannot do, sympy may raise nearly anything.
        return None
    return None if found.has(sympy.Integral) else found
