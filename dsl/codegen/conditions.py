"""Boundary conditions: what each one fixes, and the function that `_core` solves."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..language.spec import Relation, Spec
from ..runtime.program import Condition
from .calculus import slopes_by
from .graph import Graph
from .ir import Node, in_order, uses
from .lower import Lowering, split_input
from .matching import best_matching


@dataclass(frozen=True)
class Side:
    """`orders` has, for each condition, the highest derivative of each component in it."""

    residuals: list[Node]
    orders: list[dict[int, int]]
    conditions: list[Condition]
    constant_slopes: bool


def lower_side(graph: Graph, spec: Spec, relations: Sequence[Relation]) -> Side:
    lowering = Lowering(graph, spec, varying=spec.independent[1])
    residuals = [lowering.real(relation.residual) for relation in relations]
    orders: list[dict[int, int]] = []
    linear, constant_slopes = [], True
    for residual in residuals:
        jets = [leaf for leaf in in_order([residual]) if _is_jet(spec, leaf)]
        found = sorted(split_input(leaf) for leaf in jets)
        orders.append({1 + spec.dependent.index(name): order for name, order in found})
        slopes = [slopes_by(graph, [residual], leaf)[0] for leaf in jets]
        linear.append(
            not uses(slopes, lambda leaf: _is_jet(spec, leaf))
            and not any(
                node.operation in ("select", "floor", "mod")
                and uses(node.operands[:1], lambda leaf: _is_jet(spec, leaf))
                for node in in_order([residual])
            )
        )
        constant_slopes &= not uses(slopes, lambda leaf: leaf.operation == "input")
    targets = _targets(spec, relations, orders)
    conditions: list[Condition] = [
        {"component": component, "depth": depth, "linear": is_linear}
        for (component, depth), is_linear in zip(targets, linear, strict=True)
    ]
    return Side(residuals, orders, conditions, constant_slopes)


def side_function(graph: Graph, spec: Spec, side: Side, highest: int) -> tuple[list[Node], ...]:
    """The inputs and the outputs of a side's function, in the order that `_core` uses."""
    lowering = Lowering(graph, spec)
    jets = [lowering.input(name, order) for name in spec.dependent for order in range(highest + 1)]
    outputs = []
    for residual in side.residuals:
        outputs += [residual, *(slopes_by(graph, [residual], jet)[0] for jet in jets)]
    return [*map(lowering.input, spec.independent), *jets], outputs


def _is_jet(spec: Spec, node: Node) -> bool:
    return node.operation == "input" and split_input(node)[0] in spec.dependent


def _targets(
    spec: Spec, relations: Sequence[Relation], orders: list[dict[int, int]]
) -> list[tuple[int, int]]:
    """The component and depth that each condition fixes."""
    on_values = [at for at, each in enumerate(orders) if not any(each.values())]
    pinned = best_matching([dict.fromkeys(orders[at], 0.0) for at in on_values])
    if pinned is None:
        raise spec.error(
            "the conditions at this end do not each fix a value of their own",
            relations[on_values[-1]].span,
            "give at most one value for each variable; a further condition is on a derivative",
        )
    targets = {at: (component, 0) for at, component in zip(on_values, pinned, strict=True)}
    ghosts = dict.fromkeys(range(1, len(spec.dependent) + 1), 0)
    # Conditions with the least choice go first.
    for at in sorted(set(range(len(orders))) - set(targets), key=lambda at: len(orders[at])):
        component = min((c for c, order in orders[at].items() if order), key=lambda c: ghosts[c])
        ghosts[component] += 1
        targets[at] = (component, -ghosts[component])
    return [targets[at] for at in range(len(orders))]
