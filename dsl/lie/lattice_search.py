"""The search for the point symmetries of difference equations, which may depend on the indices.

At one place on the lattice, the field at each stencil point is an unknown function of its own.
The criterion is then a differential system, which bounds the form of the field in the variables.
The factors of those forms depend on the indices, and obey linear difference equations.
"""

import contextlib
import itertools
import operator
from collections.abc import Iterator, Mapping

import sympy

from ..language.expr import Sample
from ..language.spec import FunctionDeclaration
from .basis import readable_basis
from .calculus import arbitrary, differentiate
from .completion import Derivatives, System, Term, Unknown
from .criterion import Criterion
from .deadline import Deadline
from .determining import reference_of
from .families import (
    Family,
    Naming,
    coefficient_names,
    generating,
    uncoupled,
    unused_names,
    verified_family,
    with_functions,
)
from .fields import VectorField
from .function_field import FunctionField, in_field
from .integration import General, Integrator
from .jets import act
from .lattices import samples_in
from .quotients import TooHard
from .recurrences import Shifts, sequences
from .rows import Echelon, Row, add_to, relations, separated
from .sampling import Point, Undefined
from .search import Search
from .solved_forms import SolvedForm
from .symbols import Symbols

MAX_ORDER = 6
FALLBACK_DEGREES = (1, 2)
FORMS_SHARE = 0.5

Form = tuple[str, sympy.Expr]
"""A variable, and a function of the variables and indices that its coefficient may hold."""


def search_lattice(search: Search, deadline: Deadline) -> None:
    criterion = search.criterion
    symbols, reference = criterion.symbols, reference_of(criterion)
    search.determining = _functional_equations(criterion)
    if symbols.independent and symbols.spec.mesh is None:
        search.notes.append("there is no `mesh`, so the nodes are taken to lie anywhere")

    def solve(forms: list[Form], exhaustive: bool) -> None:
        in_field(FunctionField(reference, 32), lambda f: _solve(search, f, forms, exhaustive))

    if _is_one_step(criterion):
        solve(list(_polynomial_forms(symbols, FALLBACK_DEGREES[-1])), False)
        search.generators, search.members = [], search.generators
        search.dimension, search.infinite, search.completed = 0, [search.determining], None
        return
    forms = None
    with contextlib.suppress(TooHard, Undefined):
        if _is_countable(criterion):
            share = deadline.remaining * FORMS_SHARE
            forms = deadline.attempt(lambda: _possible_forms(search, reference), share)
    if forms is not None:
        solve(forms, True)
        return
    search.notes.append("only generators that are polynomials in the variables were sought")
    for degree in FALLBACK_DEGREES:
        solve(list(_polynomial_forms(symbols, degree)), False)


def _is_one_step(criterion: Criterion) -> bool:
    """Whether one point fixes another. Any field at the first then extends to a symmetry."""
    symbols, solved = criterion.symbols, criterion.forms[0]
    if len(symbols.indices) > 1 or len(criterion.forms) > 1 or criterion.switches:
        return False
    samples = samples_in(symbols, sympy.Tuple(*criterion.equations)).values()
    points = sorted({sample.offsets for sample in samples})
    return len(points) == 2 and set(symbols.samples(points)) & set(solved.rules) == set(
        symbols.samples(points[1:])
    )


def _is_countable(criterion: Criterion) -> bool:
    """Whether the equations are smooth, and no condition can hide in shifts past the stencil."""
    symbols = criterion.symbols
    if criterion.switches:
        return False
    if len(symbols.dependent) == 1 and (len(symbols.indices) == 1 or len(criterion.equations) == 1):
        return True
    leads = []
    for equation in criterion.equations[-len(symbols.dependent) :]:
        samples = samples_in(symbols, equation).values()
        leads.append({s.name for s in samples if s.offsets == max(o.offsets for o in samples)})
    explicit = all(len(lead & set(symbols.spec.dependent)) == 1 for lead in leads)
    covered = set().union(*leads) >= set(symbols.spec.dependent)
    return explicit and covered and (symbols.spec.mesh is None or symbols.spec.mesh.kind == "fixed")


def _arguments(symbols: Symbols, name: str) -> tuple[str, ...]:
    """What a coefficient may depend on: time layers stay flat."""
    flat = len(symbols.independent) > 1 and name == symbols.spec.independent[0]
    return (name,) if flat else symbols.spec.variables


def _polynomial_forms(symbols: Symbols, degree: int) -> Iterator[Form]:
    for name in symbols.spec.variables:
        factors = (sympy.S.One, *map(symbols.variable, _arguments(symbols, name)))
        for chosen in itertools.combinations_with_replacement(factors, degree):
            yield name, sympy.Mul(*chosen)


def _possible_forms(search: Search, reference: Point) -> list[Form] | None:
    """Functions that span each coefficient at any one place, or None if none were found."""
    symbols, solved = search.criterion.symbols, search.criterion.forms[0]
    samples = samples_in(symbols, sympy.Tuple(*solved.residuals()))
    places = {
        z: [solved.reduce(symbols.sample(n, s.offsets)) for n in _arguments(symbols, s.name)]
        for z, s in samples.items()
    }
    free = sorted(
        {w for place in places.values() for w in samples_in(symbols, sympy.Tuple(*place))}, key=str
    )
    unknowns = {
        z: Unknown.on(number, (axis for axis, w in enumerate(free) if sympy.Tuple(*place).has(w)))
        for number, (z, place) in enumerate(places.items())
    }

    def work(field: FunctionField) -> list[Form] | None:
        operators = Derivatives(field, free)
        terms = {z: unknown.term(operators.origin) for z, unknown in unknowns.items()}
        rows = [
            {terms[z]: slope for z, slope in _slopes(field, solved, residual, samples).items()}
            for residual in solved.residuals()
        ]
        for z, place in places.items():
            # The function is constant wherever the variables at its own point are.
            axes = unknowns[z].axes
            columns = [
                dict(enumerate(field.derivative(field.convert(w), free[a]) for w in place))
                for a in axes
            ]
            rows += [
                {terms[z].raised(axes[at]): factor for at, factor in direction.items()}
                for direction in relations(field, columns)
            ]
        system = System(operators, unknowns.values(), rows)
        search.assume_nonzero(field, system.divisors)
        forms: list[Form] = []
        for name in symbols.spec.variables:
            plain = [
                z for z, place in places.items()
                if samples[z].name == name and len(set(place) & set(free)) == len(place)
            ]  # fmt: skip
            span = _span(system, unknowns[plain[0]]) if plain else None
            if span is None:
                return None
            names = map(symbols.variable, _arguments(symbols, name))
            back = dict(zip(places[plain[0]], names, strict=True))
            shifts = zip(symbols.indices, samples[plain[0]].offsets, strict=True)
            back |= {index: index - offset for index, offset in shifts}
            forms += [(name, each.xreplace(back)) for each in span]
        return forms

    return in_field(FunctionField(reference, 32), work)


def _slopes(
    field: FunctionField,
    solved: SolvedForm,
    residual: sympy.Expr,
    samples: Mapping[sympy.Symbol, Sample],
) -> Row:
    slopes = {z: field.convert(solved.reduce(differentiate(residual, z))) for z in samples}
    return {z: slope for z, slope in slopes.items() if slope}


def _span(system: System, unknown: Unknown) -> list[sympy.Expr] | None:
    """A basis of the values that one unknown takes on the solutions of `system`."""
    field, operators = system.field, system.operators
    echelon, rows = Echelon(field), []
    layer = [unknown.term(operators.origin)]
    for _ in range(MAX_ORDER + 1):
        unrelated = []
        for term in layer:
            form = {(1, t): value for t, value in system.reduce({term: field.one}).items()}
            row = echelon.reduce(form | {(0, term): field.one})
            if max(row)[0] == 0:
                rows.append({key[1]: value for key, value in row.items()})
            else:
                echelon.add(row)
                unrelated.append(term)
        layer = sorted({term.raised(axis) for term in unrelated for axis in unknown.axes})
    own = System(operators, [unknown], rows)
    if not own.is_finite:
        return None
    integrator = Integrator(field.reference)
    found = integrator.constants(integrator.integrate(General.of(own)))
    return [each[0] for each in found] if len(found) == len(own.finite_part()) else None


def _solve(search: Search, field: FunctionField, forms: list[Form], exhaustive: bool) -> None:
    symbols = search.criterion.symbols
    shifts = Shifts(field, symbols.indices)
    unknowns = [Unknown.on(number, range(len(shifts.variables))) for number in range(len(forms))]
    components: list[Row] = [{} for _ in symbols.variables]
    for unknown, (name, shape) in zip(unknowns, forms, strict=True):
        position = symbols.spec.variables.index(name)
        components[position][unknown.term(shifts.origin)] = field.convert(shape)
    rows = list(_conditions(search.criterion, shifts, dict(zip(unknowns, forms, strict=True))))
    stems = itertools.islice(unused_names(symbols, ["c"]), 1, None)
    naming = Naming(symbols, shifts, dict(zip(unknowns, stems, strict=False)))
    system = System(shifts, unknowns, rows)
    search.completed = naming.family(map(naming.row, components), generating(system))
    finite_part = system.finite_part()
    search.assume_nonzero(field, system.divisors)
    search.dimension = len(finite_part) if exhaustive else None
    general = search.completed.field
    for solutions in sequences(system, finite_part):
        values = (
            {naming.term(u.term(shifts.origin)): each[u] for u in unknowns} for each in solutions
        )
        fields = [general.map(operator.methodcaller("xreplace", each)) for each in values]
        search.generators = search.verified(readable_basis(fields, symbols, field.reference))

    names = unused_names(symbols, "fgh")

    def families(whole: System, finite: bool) -> Iterator[Family | None]:
        remaining = [u for u in unknowns if u.term(shifts.origin) not in map(max, whole.rows)]
        kept = [row for row in whole.rows if max(row).unknown in remaining]
        reduced = [whole.reduce(row) for row in components]
        for part in uncoupled(shifts, remaining, kept):
            if not finite or not _is_solved(part):
                yield verified_family(search.criterion, part, reduced, names)

    found = list(families(System(shifts, unknowns, [*system.rows, *finite_part]), False))
    search.infinite = list(filter(None, found)) if None not in found else None
    if len(search.generators) < len(finite_part):
        search.implicit = list(filter(None, families(system, True)))


def _is_solved(system: System) -> bool:
    finite_part = system.finite_part()
    return max(map(len, sequences(system, finite_part)), default=0) == len(finite_part)


def _functional_equations(criterion: Criterion) -> Family:
    """The criterion on a field whose coefficients are unknown functions."""
    symbols = criterion.symbols
    declared = tuple(
        FunctionDeclaration(
            function,
            (
                *symbols.spec.indices[: len(own) if len(own) < len(symbols.variables) else None],
                *own,
            ),
        )
        for function, name in zip(coefficient_names(symbols), symbols.spec.variables, strict=True)
        if (own := _arguments(symbols, name))
    )
    by_name = {z.name: z for z in (*symbols.indices, *symbols.variables)}
    calls = tuple(
        arbitrary(f.name, (0,) * len(f.arguments))(*map(by_name.get, f.arguments)) for f in declared
    )
    field = VectorField(symbols.variables, calls)
    equations = (
        form.reduce(act(symbols, field, each))
        for form in criterion.forms
        for each in form.residuals()
    )
    return Family(field, calls, tuple(equations), with_functions(symbols, declared))


def _conditions(
    criterion: Criterion, shifts: Shifts, forms: Mapping[Unknown, Form]
) -> Iterator[Row]:
    symbols, field = criterion.symbols, shifts.field
    for unknown, (name, _) in forms.items():
        if len(_arguments(symbols, name)) < len(symbols.variables):
            here = unknown.term(shifts.origin)
            for axis in range(1, len(symbols.indices)):
                yield {here.raised(axis): field.one, here: -field.one}
    for solved in criterion.forms:
        for residual in solved.residuals():
            samples = samples_in(symbols, residual)
            row: Row = {}
            for z, slope in _slopes(field, solved, residual, samples).items():
                for unknown, (name, shape) in forms.items():
                    if name == samples[z].name:
                        there = solved.reduce(symbols.at(shape, samples[z].offsets))
                        term: Term = shifts.shifted(unknown, samples[z].offsets)
                        add_to(row, term, slope * field.convert(there))
            free = samples_in(symbols, sympy.Tuple(*field.meanings.values()))
            yield from separated(field, row, free)
