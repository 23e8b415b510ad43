"""From text to one parse tree for each statement, with a plain message for a syntax error."""

import functools
from importlib import resources

from lark import Lark, Token, UnexpectedToken

from ..errors import Span
from .mistakes import Branch, Mistake, Mistakes
from .tokens import mark_statement, split_statements

_FORMS = {
    "independent": "independent t, x",
    "dependent": "dependent u, v",
    "parameter": "parameter nu = 0.001",
    "function": "function A(x)",
    "equation": "equation u_t = u_xx",
    "generators": "generators { boost = t*d/dx + d/du }",
    "stencil": "stencil [n..n+1, i-1..i+1]",
    "let": "let h[n,i] = x[n,i+1] - x[n,i]",
    "cross_section": "cross_section { x[i] = 0; u[i] = 0 }",
    "scheme": "scheme { LEFT = RIGHT }",
    "mesh": "mesh lagrangian(velocity = u)",
    "domain": "domain t in [0, 1], x in [-1, 1]",
    "boundary": "boundary { left: u = 0; right: u_x = 0 }",
    "initial": "initial u = sin(x), u_t = 0",
    "exact": "exact u = exp(-t)*sin(x)",
    "solve": "solve { points = 128; step = 0.01 }",
}
_STRAY_HINTS = {
    "'": "write derivatives with a subscript, as `u_x` and `u_xx`",
    "′": "write derivatives with a subscript, as `u_x` and `u_xx`",
    "|": "write `abs(u)`, or `a or b`",
    "&": "write `a and b`",
    "%": "write `mod(a, b)`; comments start with `#`",
    "\\": "names need no backslash, and a line continues after a trailing operator",
    "–": "write a minus sign, `-`",
}


@functools.cache
def _lark() -> Lark:
    grammar = resources.files("symc.grammar").joinpath("sym.lark").read_text(encoding="utf-8")
    return Lark(
        grammar,
        start=["statement", "value", "layout"],
        parser="lalr",
        lexer="basic",
        propagate_positions=True,
    )


def parse_statements(text: str, mistakes: Mistakes) -> list[Branch]:
    trees = []
    with mistakes.collecting():
        for tokens in split_statements(_lark().lex(text)):
            with mistakes.collecting():
                trees.append(_parse(mark_statement(tokens), "statement"))
    return trees


def parse_value(text: str) -> Branch:
    """One expression on its own."""
    statements = list(split_statements(_lark().lex(text)))
    if len(statements) != 1:
        raise Mistake("expected one expression", Span(0, len(text)))
    return _parse(statements[0], "value")


def _parse(tokens: list[Token], start: str) -> Branch:
    parser = _lark().parse_interactive("", start=start)
    fed = 0
    try:
        for token in tokens:
            parser.feed_token(token)
            fed += 1
        tree: Branch = parser.feed_token(tokens[-1].update(type="$END"))
    except UnexpectedToken:
        raise _explain(tokens, fed) from None
    return tree


def _explain(tokens: list[Token], failed: int) -> Mistake:
    form = _FORMS.get(tokens[0])
    hint = f"the form is `{form}`" if form else None
    last = tokens[max(failed - 1, 0)]
    token = tokens[failed] if failed < len(tokens) else None
    if failed > 2 and last.type == "NUMBER" and _is_decimal_comma(tokens, failed - 1):
        failed, token = failed - 1, last
    if token is None or token.type == "_NEXT":
        end = last.end_pos or 0
        return Mistake(f"the statement ends too soon, after `{last}`", Span(end, end + 1), hint)
    if token.type == "STRAY":
        shown = f"`{token}`" if token.isprintable() else f"U+{ord(token):04X}"
        return Mistake(f"unexpected character {shown}", token, _STRAY_HINTS.get(token, hint))
    return Mistake(f"unexpected `{token}`", token, _likely_fix(tokens, failed) or hint)


def _is_decimal_comma(tokens: list[Token], at: int) -> bool:
    whole, comma, fraction = tokens[at - 2 : at + 1]
    return (whole.type, comma.type, fraction.type) == ("NUMBER", "COMMA", "NUMBER") and (
        whole.end_pos,
        comma.end_pos,
    ) == (comma.start_pos, fraction.start_pos)


def _likely_fix(tokens: list[Token], failed: int) -> str | None:
    if failed < 2:
        return None
    last, token = tokens[failed - 1], tokens[failed]
    if _is_decimal_comma(tokens, failed):
        return f"write decimals with a point, as `{tokens[failed - 2]}.{token}`"
    if token.type == "LBRACE" and last.endswith("_"):
        return "write derivatives without braces, as `u_xx`"
    if last.line != token.line and last.type != "_NEXT" and token.type == "NAME":
        return "the line before continues into this one: look at how it ends"
    ends_operand = last.type in ("NAME", "NUMBER", "RPAR", "RSQB", "SUBSCRIPT", "SUPERSCRIPT")
    in_expression = "=" in tokens[:failed] or tokens[0] in ("equation", "scheme", "generators")
    if ends_operand and in_expression and token.type in ("NAME", "NUMBER", "LPAR", "DIRECTION"):
        return f"to multiply, write `{last}*{token}`"
    if token.type in ("PLUS", "MINUS", "TIMES", "OVER") and last.type == "_NEXT":
        return "to continue an entry, end the line before with the operator"
    return None
