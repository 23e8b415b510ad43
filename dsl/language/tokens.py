"""Cuts a token stream into statements, and marks the tokens whose meaning depends on place."""

from collections.abc import Iterable, Iterator

from lark import Token

from ..errors import Span, quoted, suggest
from .mistakes import Mistake

KEYWORDS = (
    *("independent", "dependent", "parameter", "function", "equation", "generators", "stencil"),
    *("let", "cross_section", "scheme", "mesh", "domain", "boundary", "initial", "exact", "solve"),
)
MAX_NESTING = 50

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_CONTINUING = {"PLUS", "MINUS", "TIMES", "OVER", "_POWER", "COMPARE", "COMMA", "EQUAL", "COLON"}
_CONTINUING |= {"_AND", "_OR"}
_OPERAND_ENDS = {"NAME", "NUMBER", "RPAR", "RSQB", "SUBSCRIPT", "SUPERSCRIPT"}
_INFIX_WORDS = {"in": "_IN", "and": "_AND", "or": "_OR"}


def split_statements(tokens: Iterable[Token]) -> Iterator[list[Token]]:
    current: list[Token] = []
    open_brackets: list[Token] = []
    for token in tokens:
        last = current[-1].type if current else None
        if token.type in ("NEWLINE", "SEMICOLON"):
            inside = open_brackets[-1].value if open_brackets else None
            if token.type == "NEWLINE" and (inside in ("(", "[") or last in _CONTINUING):
                continue
            if inside is None and current:
                yield current
                current = []
            elif inside is not None and last not in ("LBRACE", "_NEXT"):
                current.append(token.update(type="_NEXT"))
            continue
        if token.value in _CLOSERS:
            open_brackets.append(token)
            if len(open_brackets) > MAX_NESTING:
                raise Mistake(
                    f"brackets are nested more than {MAX_NESTING} deep",
                    token,
                    "name the inner parts with `let`",
                )
        elif token.value in _CLOSERS.values():
            _close(open_brackets, token)
            if last == "_NEXT":
                current.pop()
        current.append(_marked(token, current))
    if open_brackets:
        raise _never_closed(open_brackets[-1])
    if current:
        yield current


def mark_statement(tokens: list[Token]) -> list[Token]:
    """Marks the keyword and, inside `generators`, each `d/dNAME`."""
    first = tokens[0]
    if first.value not in KEYWORDS:
        if first.type == "LBRACE":
            hint = "put `{` on the line of its keyword"
        elif first.type != "NAME":
            hint = "to continue a statement, end the line before with the operator"
        else:
            hint = f"a statement starts with one of {quoted(KEYWORDS)}"
        raise Mistake(
            f"`{first}` does not start a statement", first, suggest(first, KEYWORDS, hint)
        )
    rest = _join_directions(tokens[1:]) if first == "generators" else tokens[1:]
    return [first.update(type=f"_{first.upper()}"), *rest]


def _marked(token: Token, before: list[Token]) -> Token:
    follows_keyword = len(before) == 1 and before[0] in KEYWORDS
    if token.type != "NAME" or not before or follows_keyword:
        return token
    last = before[-1]
    if last.type == "RPAR" and token.startswith("_") and last.end_pos == token.start_pos:
        return token.update(type="SUBSCRIPT")
    if last.type in _OPERAND_ENDS and token.value in _INFIX_WORDS:
        return token.update(type=_INFIX_WORDS[token.value])
    return token


def _join_directions(tokens: list[Token]) -> list[Token]:
    joined: list[Token] = []
    for token in tokens:
        if joined[-2:] == ["d", "/"] and token.type == "NAME" and token.startswith("d"):
            start = joined[-2]
            direction = start.update(type="DIRECTION", value=f"d/{token}")
            direction.end_pos = token.end_pos
            joined[-2:] = [direction]
        else:
            joined.append(token)
    return joined


def _close(open_brackets: list[Token], closer: Token) -> None:
    if not any(_CLOSERS[opener.value] == closer for opener in open_brackets):
        if open_brackets and open_brackets[-1] != "{":
            wanted = _CLOSERS[open_brackets[-1].value]
            raise Mistake(f"`{closer}` closes a `{open_brackets[-1]}`", closer, f"write `{wanted}`")
        raise Mistake(f"`{closer}` closes nothing", closer, "remove it, or add its opening bracket")
    opener = open_brackets.pop()
    if _CLOSERS[opener.value] != closer:
        raise _never_closed(opener)


def _never_closed(opener: Token) -> Mistake:
    start = opener.start_pos or 0
    hint = f"add the missing `{_CLOSERS[opener.value]}`"
    return Mistake(f"this `{opener}` is never closed", Span(start, start + 1), hint)
