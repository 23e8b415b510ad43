"""Collects a spec's mistakes, so that they are reported together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lark import Token, Tree

from ..errors import Diagnostic, Span, SpecError
from ..source import Source
from .expr import Expr

MAX_REPORTED = 20

Branch = Tree[Token]

_KEPT = {"NAME", "NUMBER", "SUBSCRIPT", "SUPERSCRIPT", "DIRECTION"}
_KEPT |= {"COMPARE", "PLUS", "MINUS", "TIMES", "OVER"}


class Mistake(Exception):
    """Abandons the statement, entry or expression that is being read."""

    def __init__(
        self, message: str, where: Branch | Token | Span | None, hint: str | None = None
    ) -> None:
        span = where if where is None or isinstance(where, Span) else span_of(where)
        self.diagnostic = Diagnostic(message, span, hint)


@dataclass(frozen=True)
class Unreadable(Expr):
    """Stands in for an expression whose mistake has been noted, so that reading can go on."""


class Mistakes:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._found: list[Diagnostic] = []

    def __len__(self) -> int:
        return len(self._found)

    def add(self, mistake: Mistake) -> None:
        if len(self._found) == MAX_REPORTED:
            self._found.append(Diagnostic(f"reading stopped after {MAX_REPORTED} mistakes"))
            self.raise_if_any()
        if mistake.diagnostic not in self._found:
            self._found.append(mistake.diagnostic)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except Mistake as mistake:
            self.add(mistake)

    @contextmanager
    def stopping(self) -> Iterator[None]:
        """Like `collecting`, where a mistake would make nonsense of all that follows."""
        try:
            yield
        except Mistake as mistake:
            self.add(mistake)
            self.raise_if_any()

    def raise_if_any(self) -> None:
        if self._found:
            raise SpecError(self._source.path, self._source.text, self._found)


def span_of(node: Branch | Token) -> Span:
    first = last = node
    while isinstance(first, Tree):
        first = first.children[0]
    while isinstance(last, Tree):
        last = last.children[-1]
    return Span(first.start_pos or 0, last.end_pos or 0)


def spanning(first: Token, last: Token) -> Span:
    return Span(span_of(first).start, span_of(last).end)


def touching(*tokens: Token) -> bool:
    """Whether no space stands between the tokens."""
    return all(tokens[at - 1].end_pos == tokens[at].start_pos for at in range(1, len(tokens)))


def branches(tree: Branch) -> list[Branch]:
    return [child for child in tree.children if isinstance(child, Tree)]


def leaves(tree: Branch) -> list[Token]:
    """The tokens, without keywords and punctuation."""
    return [child for child in tree.children if isinstance(child, Token) and child.type in _KEPT]
