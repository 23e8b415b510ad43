"""The Lie point symmetries of a spec's equation."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from ..errors import quoted
from ..language.spec import Spec
from .basis import with_names
from .calculus import Arbitrary
from .criterion import Criterion
from .deadline import DEFAULT_TIME_LIMIT, Deadline, OutOfTime
from .differential_search import search_differential
from .families import Family
from .fields import VectorField
from .lattice_search import search_lattice
from .lattices import is_lattice
from .notation import to_text
from .quotients import TooHard
from .sampling import NowhereDefined, Undefined
from .search import Search
from .solved_forms import Unsolvable
from .symbols import Symbols

MAX_DIVISORS_SHOWN = 6


@dataclass(frozen=True)
class Algebra:
    """Every generator, member and family in here has passed Lie's criterion."""

    symbols: Symbols = dataclasses.field(compare=False, repr=False)
    generators: tuple[VectorField, ...] = ()
    """Named, and independent of each other and of the infinite families."""
    dimension: int | None = None
    """Of the algebra modulo its infinite families; None if it could not be counted."""
    complete: bool = False
    """Whether `generators` and `infinite` together span every point symmetry."""
    infinite: tuple[Family, ...] = ()
    members: tuple[VectorField, ...] = ()
    """The named affine generators in the infinite families, which may hold translations."""
    implicit: tuple[Family, ...] = ()
    """The equations of the generators that have no closed form here."""
    determining: Family | None = None
    completed: Family | None = None
    """The determining equations, reduced and with their integrability conditions."""
    notes: tuple[str, ...] = ()


def find_symmetries(spec: Spec, time_limit: float | None = DEFAULT_TIME_LIMIT) -> Algebra:
    """The algebra of the differential equation or, if there is none, of the written scheme.

    The spec's `generators` are ignored and its parameters are generic; see `fix_parameters`.
    After `time_limit` seconds the result holds what was found, and is not `complete`.
    """
    if not spec.equations and not is_lattice(spec):
        hint = "add one, as `equation u_t = u_xx`, or a difference equation as `scheme { L = R }`"
        raise spec.error("the spec has no equation", None, hint)
    symbols, deadline = Symbols(spec), Deadline(time_limit)
    searches: list[Search] = []

    def work() -> None:
        searches.append(Search(Criterion.of_spec(symbols)))
        (search_lattice if is_lattice(spec) else search_differential)(searches[0], deadline)

    stopped = None
    try:
        deadline.run(work)
    except (Unsolvable, NowhereDefined) as reason:
        first = spec.equations[0] if spec.equations else spec.scheme
        hint = "write each equation solved for a highest derivative, or for a sample"
        raise spec.error(str(reason), first and first.span, hint) from None
    except OutOfTime:
        stopped = f"the search reached its time limit of {deadline.seconds:g} s"
    except (TooHard, Undefined) as reason:
        stopped = f"the search stopped: {str(reason) or 'a value is not real'}"
    if not searches:
        return Algebra(symbols, notes=(stopped or "",))
    return _algebra(searches[0], stopped)


def _algebra(search: Search, stopped: str | None) -> Algebra:
    symbols, count = search.criterion.symbols, len(search.generators)
    complete = search.infinite is not None and count == search.dimension
    named = with_names([*search.generators, *search.members], symbols)
    notes = [*search.notes, *_assumptions(search)]
    if not complete:
        notes = [stopped or _shortfall(search), *notes]
    return Algebra(
        symbols,
        generators=tuple(named[:count]),
        dimension=search.dimension,
        complete=complete,
        infinite=tuple(search.infinite or ()),
        members=tuple(named[count:]),
        implicit=() if complete else tuple(search.implicit),
        determining=search.determining,
        completed=search.completed,
        notes=tuple(notes),
    )


def _shortfall(search: Search) -> str:
    if search.dimension is None:
        return "the dimension could not be counted, so there may be more generators"
    if missing := search.dimension - len(search.generators):
        return f"no closed form was found for {missing} of the {search.dimension} generators"
    return "an infinite family could not be verified, and is left out"


def _assumptions(search: Search) -> Iterator[str]:
    symbols = search.criterion.symbols
    whole = sympy.Tuple(*search.criterion.equations)
    if parameters := [p.name for p in symbols.parameters if whole.has(p)]:
        note = f"this holds for generic values of {quoted(parameters)}; special ones may differ"
        if search.special:
            factors = sorted(search.special, key=lambda each: (sympy.count_ops(each), str(each)))
            shown = quoted(to_text(each, symbols) for each in factors[:MAX_DIVISORS_SHOWN])
            note += f" (the count divides by {shown}{' and more' * (len(factors) > MAX_DIVISORS_SHOWN)})"
        yield note
    used = {call.function for call in whole.atoms(Arbitrary)}
    if functions := [f.name for f in symbols.spec.functions if f.name in used]:
        yield f"this holds for generic functions {quoted(functions)}; special ones may have more"
    if search.criterion.switches:
        yield "the equation has several pieces; only generators with one formula on all are sought"
