"""Reads a spec: parse, declare, resolve, check."""

from collections import defaultdict
from dataclasses import replace

from ..source import Source
from .checks import check_spec
from .declarations import Statements, declare_names
from .expr import Expr, Parameter, Reference, walk
from .mistakes import Branch, Mistake, Mistakes, branches
from .parser import parse_statements, parse_value
from .resolver import Resolver
from .scope import Scope
from .spec import Spec
from .statements import StatementReader

_ONCE = ("independent", "stencil", "cross_section", "scheme", "mesh", "boundary")


def read_spec(source: Source) -> Spec:
    """Raises a `SpecError` with every mistake that the first failing pass finds."""
    mistakes = Mistakes(source)
    try:
        statements = _by_keyword(parse_statements(source.text, mistakes), mistakes)
        mistakes.raise_if_any()
        spec = _in_order_of_use(_build(source, statements, mistakes), mistakes)
        mistakes.raise_if_any()
        check_spec(spec, mistakes)
    except RecursionError:
        hint = "name its inner parts with `let`"
        raise source.error("an expression is nested too deeply", None, hint) from None
    mistakes.raise_if_any()
    return spec


def read_expr(text: str, spec: Spec | None = None, origin: str = "<expression>") -> Expr:
    """One expression, which may use the names that `spec` declares."""
    source = Source.from_text(text, origin)
    mistakes = Mistakes(source)
    try:
        with mistakes.collecting():
            expr = Resolver(_scope_of(spec)).resolve(parse_value(source.text))
    except RecursionError:
        raise source.error("the expression is nested too deeply") from None
    mistakes.raise_if_any()
    return expr


def _scope_of(spec: Spec | None) -> Scope:
    scope = Scope()
    if spec is not None:
        scope.kinds |= dict.fromkeys(spec.independent, "independent variable")
        scope.kinds |= dict.fromkeys(spec.dependent, "dependent variable")
        scope.kinds |= dict.fromkeys(spec.indices, "index")
        scope.kinds |= {parameter.name: "parameter" for parameter in spec.parameters}
        scope.kinds |= {function.name: "function" for function in spec.functions}
        scope.kinds |= {definition.name: "definition" for definition in spec.definitions}
        scope.signatures = dict.fromkeys(scope.kinds, ())
        scope.signatures |= {function.name: function.arguments for function in spec.functions}
        scope.signatures |= {definition.name: definition.indices for definition in spec.definitions}
    return scope


def _by_keyword(trees: list[Branch], mistakes: Mistakes) -> Statements:
    statements: dict[str, list[Branch]] = defaultdict(list)
    for tree in trees:
        earlier = statements[tree.data]
        if earlier and tree.data in _ONCE:
            hint = f"merge it with the one on line {earlier[0].meta.line}, or remove one"
            mistakes.add(Mistake(f"a spec has one `{tree.data}` statement", tree, hint))
        earlier.append(tree)
    return statements


def _build(source: Source, statements: Statements, mistakes: Mistakes) -> Spec:
    scope, stencil = declare_names(statements, mistakes)
    read = StatementReader(scope, mistakes)
    independent = scope.names("independent variable")

    def entries(keyword: str) -> list[Branch]:
        return [entry for tree in statements[keyword] for entry in branches(tree)]

    normalizations = [
        relation for block in entries("cross_section") for relation in branches(block)
    ]
    intervals = read.each(read.interval, entries("domain"))
    return Spec(
        source,
        independent=independent,
        dependent=scope.names("dependent variable"),
        parameters=read.each(read.parameter, entries("parameter")),
        functions=read.each(read.function, entries("function")),
        equations=read.each(read.relation, entries("equation")),
        generators=read.generators(entries("generators")),
        stencil=stencil,
        definitions=read.each(read.definition, statements["let"]),
        cross_section=read.each(read.relation, normalizations),
        scheme=next(iter(read.each(read.scheme, statements["scheme"])), None),
        mesh=next(iter(read.each(read.mesh, statements["mesh"])), None),
        domain=tuple(sorted(intervals, key=lambda each: independent.index(each.variable))),
        boundary=next(iter(read.each(read.boundary, statements["boundary"])), None),
        initial=read.each(read.initial, entries("initial")),
        exact=read.each(read.exact, entries("exact")),
        settings=read.each(read.setting, entries("solve")),
    )


def _in_order_of_use(spec: Spec, mistakes: Mistakes) -> Spec:
    """Moves each parameter and definition before its first use, keeping the written order."""
    values = {each.name: (each.default, each.span) for each in spec.parameters}
    values |= {each.name: (each.body, each.span) for each in spec.definitions}
    rank: dict[str, int] = {}

    def place(name: str, chain: tuple[str, ...]) -> None:
        if name in rank or name not in values:
            return
        value, span = values[name]
        if name in chain:
            cycle = " -> ".join((*chain[chain.index(name) :], name))
            hint = f"break the chain {cycle}"
            mistakes.add(Mistake(f"`{name}` is defined in terms of itself", span, hint))
            return
        for node in walk(value) if value is not None else ():
            if isinstance(node, Reference | Parameter):
                place(node.name, (*chain, name))
        rank[name] = len(rank)

    for name in values:
        place(name, ())
    return replace(
        spec,
        parameters=tuple(sorted(spec.parameters, key=lambda each: rank[each.name])),
        definitions=tuple(sorted(spec.definitions, key=lambda each: rank[each.name])),
    )
