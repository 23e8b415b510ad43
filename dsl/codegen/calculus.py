"""Derivatives and substitutions on the IR."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from .graph import Graph
from .ir import Node, Type, in_order


def substitute(graph: Graph, roots: Sequence[Node], leaf: Callable[[Node], Node]) -> list[Node]:
    new: dict[Node, Node] = {}
    for node in in_order(roots):
        if node.operands:
            new[node] = graph.apply(node.operation, *(new[operand] for operand in node.operands))
        else:
            new[node] = leaf(node)
    return [new[root] for root in roots]


def differentiate(graph: Graph, roots: Sequence[Node], leaf: Callable[[Node], Node]) -> list[Node]:
    """The derivatives of `roots`, given that of each leaf. A branch's condition is held fixed."""
    slopes: dict[Node, Node] = {}
    for node in in_order(roots):
        if not node.operands:
            slopes[node] = leaf(node)
            continue
        inner = [slopes[operand] for operand in node.operands]
        if node.type is Type.TRUTH or all(slope is graph.zero for slope in inner):
            slopes[node] = graph.zero
        elif node.operation == "select":
            slopes[node] = graph.select(node.operands[0], inner[1], inner[2])
        else:
            slopes[node] = graph.total(
                graph.multiply(_partial(graph, node, at), slope)
                for at, slope in enumerate(inner)
                if slope is not graph.zero
            )
    return [slopes[root] for root in roots]


def slopes_by(graph: Graph, roots: Sequence[Node], variable: Node) -> list[Node]:
    return differentiate(graph, roots, lambda leaf: graph.one if leaf is variable else graph.zero)


def sign(graph: Graph, z: Node) -> Node:
    below = graph.select(graph.apply("<", z, graph.zero), graph.constant(-1), graph.zero)
    return graph.select(graph.apply("<", graph.zero, z), graph.one, below)


def _partial(graph: Graph, node: Node, at: int) -> Node:
    """The derivative of an operation by its operand number `at`."""
    z, last = node.operands[0], node.operands[-1]
    match node.operation:
        case "add":
            return graph.one
        case "multiply":
            return node.operands[1 - at]
        case "reciprocal":
            return graph.negate(graph.multiply(node, node))
        case "pow" if at == 0:
            return graph.multiply(last, graph.power(z, graph.subtract(last, graph.one)))
        case "pow":
            return graph.multiply(node, graph.apply("log", z))
        case "mod" if at == 0:
            return graph.one
        case "mod":
            return graph.negate(graph.apply("floor", graph.divide(z, last)))
        case "atan2":
            radius = graph.add(graph.multiply(z, z), graph.multiply(last, last))
            return graph.divide(graph.negate(z) if at else last, radius)
    return _function_slope(graph, node, z)


def _function_slope(graph: Graph, node: Node, z: Node) -> Node:
    one, square, name = graph.one, graph.multiply(z, z), node.operation
    minus_half = graph.constant(Fraction(-1, 2))
    match name:
        case "floor":
            return graph.zero
        case "fabs":
            return sign(graph, z)
        case "exp":
            return node
        case "log":
            return graph.reciprocal(z)
        case "sin" | "sinh" | "cosh":
            return graph.apply({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[name], z)
        case "cos":
            return graph.negate(graph.apply("sin", z))
        case "tan":
            return graph.add(one, graph.multiply(node, node))
        case "tanh":
            return graph.subtract(one, graph.multiply(node, node))
        case "asin" | "acos":
            slope = graph.power(graph.subtract(one, square), minus_half)
            return slope if name == "asin" else graph.negate(slope)
        case "atan":
            return graph.reciprocal(graph.add(one, square))
        case "asinh":
            return graph.power(graph.add(square, one), minus_half)
        case "acosh":
            return graph.power(graph.subtract(square, one), minus_half)
        case "atanh":
            return graph.reciprocal(graph.subtract(one, square))
        case "erf" | "erfc":
            height = graph.constant((2 if name == "erf" else -2) / math.sqrt(math.pi))
            return graph.multiply(height, graph.apply("exp", graph.negate(square)))
    raise AssertionError(f"no derivative is defined for {name}")
