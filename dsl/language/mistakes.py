"""Collects a spec's mistakes, so that they are reported together."""

from collections.abc import Iterator
from contextlib import contextmanager

from lark import Token, Tree

from ..errors import Diagnostic, Span, SpecError
from ..source import Source

Branch = Tree[Token]


class Mistake(Exception):
    """Abandons the statement or entry that is being read."""

    def __init__(
        self, message: str, where: Branch | Token | Span | None, hint: str | None = None
    ) -> None:
        span = where if where is None or isinstance(where, Span) else span_of(where)
        self.diagnostic = Diagnostic(message, span, hint)


class Mistakes:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._found: list[Diagnostic] = []

    def add(self, mistake: Mistake) -> None:
        self._found.append(mistake.diagnostic)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except Mistake as mistake:
            self.add(mistake)

    def raise_if_any(self) -> None:
        if self._found:
            raise SpecError(self._source.path, self._source.text, self._found)


def span_of(node: Branch | Token) -> Span:
    if isinstance(node, Token):
        return Span(node.start_pos or 0, node.end_pos or 0)
    return Span(node.meta.start_pos, node.meta.end_pos)


def branches(tree: Branch) -> list[Branch]:
    return [child for child in tree.children if isinstance(child, Tree)]


def leaves(tree: Branch) -> list[Token]:
    return [child for child in tree.children if isinstance(child, Token)]
