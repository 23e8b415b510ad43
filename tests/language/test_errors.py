"""Each bad spec marks with `@` where its error must point."""

import pytest

import symc

HEAD = "independent t, x\ndependent u\nparameter nu = 1\n"
GRID = HEAD + "stencil [n..n+1, i-1..i+1]\n"
RUN = GRID + "domain t in [0, 1], x in [0, 1]\nsolve { step = 0.5 }\n"
STEP = "scheme { u[n+1,i] = u[n,i] + t[n+1] - t[n] }\n"
RING = RUN + "boundary periodic\n"

UNREADABLE = [
    (HEAD + "@Equation u_t = 0", "does not start a statement", "did you mean `equation`"),
    (HEAD + "equation u_t = u\n  @+ u_xx", "does not start a statement", "end the line before"),
    (HEAD + "equation u_t = u @u_x", "unexpected `u_x`", "`u*u_x`"),
    (HEAD + "equation u_t = 2@u", "unexpected `u`", "`2*u`"),
    (HEAD + "equation u_t = @uu_x", "unknown name `uu_x`", "`u*u_x`"),
    (HEAD + "equation u_t = u_@{xx}", "unexpected `{`", "without braces"),
    (HEAD + "equation u@'' = 0", "unexpected character", "subscript"),
    (HEAD + "parameter b = 0,@5", "unexpected `5`", "`0.5`"),
    (HEAD + "equation u_t + u_x@", "ends too soon", "equation u_t = u_xx"),
    (HEAD + "equation u_t = @(u + 1", "never closed", "`)`"),
    (HEAD + "equation u_t = u@)", "closes nothing", "opening bracket"),
    (HEAD + "equation u_t = (u@]", "closes a `(`", "`)`"),
    (HEAD + "equation u_t = @nuu*u", "unknown name", "`nu*u`"),
    (HEAD + "equation u_t = @mu*u", "unknown name `mu`", "parameter mu"),
    (HEAD + "equation u_t = @u_y", "unknown name `u_y`", "`t`, `x`"),
    (HEAD + "equation u_t = @sinn(u)", "unknown function", "`sin`"),
    (HEAD + "equation u_t = @nu(u + 1)", "not a function", "`nu*(...)`"),
    (HEAD + "equation u_t = @sin(u, x)", "takes 1 argument", "0.5"),
    (HEAD + "equation u_t = u*@1e999", "out of range", "1e308"),
    (HEAD + "equation u_t = u\nequation @u_x = u", "2 equations", "one for each"),
    (HEAD + "equation @x = t", "no dependent variable", "`u`"),
    (HEAD + "parameter @u = 2", "declared twice", "line 2"),
    (HEAD + "parameter @u_x = 2", "already means a derivative", "another name"),
    (HEAD + "parameter b = @x", "cannot depend on `x`", "parameters"),
    (HEAD + "let @a = b\nlet b = a + 1", "in terms of itself", "a -> b -> a"),
    (HEAD + "generators { g = d/dx + @u }", "each term of a generator", "d/du"),
    (HEAD + "generators { g = @d/dy }", "not a variable", "`t`, `x`, `u`"),
    (HEAD + "generators { g = @u_x*d/du }", "cannot hold a derivative", "may use"),
    (HEAD + "@stencil [i..i+1]", "one index for each", "`t`, `x`"),
    (HEAD + "stencil [@n+1..n, i]", "runs upwards", "n-1..n+1"),
    (HEAD + "scheme { @u[n+1,i] = 0 }", "no `stencil`", "add one"),
    (GRID + "scheme { u[n+1,i] = @u[n,i+2] }", "`u[n,i+2]` is outside", "widen"),
    (
        GRID + "let d[n,i] = u[n,i+1]\nscheme { u[n+1,i] = @d[n,i+1] }",
        "used by `d[n,i+1]`",
        "widen",
    ),
    (GRID + "scheme { u[n+1,i] = @u }", "needs a stencil point", "`u[n,i]`"),
    (GRID + "scheme { u[n+1,i] = @u[i,n] }", "indexed by `n`, `i`", "u[n,i]"),
    (GRID + "scheme { u[n+1,i] = @t[n,i] }", "indexed by `n`", "t[n]"),
    (GRID + "scheme { u[n+1,i] = u[n,@i+1/2] }", "whole number", "between nodes"),
    (GRID + "scheme { u[n+1,i] = @u_x[n,i] }", "cannot take indices", "difference"),
    (GRID + "equation u_t = @u[n,i]", "cannot use stencil points", "without indices"),
    (HEAD + "mesh @lagrangean", "unknown mesh", "`lagrangian`"),
    (HEAD + "mesh projected(interpolation = @splines)", "unknown interpolation", "`spline`"),
    (HEAD + "mesh @equidistributed", "needs a monitor", "monitor ="),
    (HEAD + "mesh fixed\n@mesh comoving", "one `mesh` statement", "line 4"),
    (HEAD + "scheme finite_volume(limiter = @minmax)", "unknown limiter", "`minmod`"),
    (HEAD + "domain @t in [0, 1]", "leaves out `x`", "add it"),
    (HEAD + "boundary { @top: u = 0 }", "unknown side", "`left`, `right`"),
    (HEAD + "@boundary exact", "needs an exact solution", "exact u ="),
    (HEAD + "initial @u_x = 0", "not initial data", "by `t`"),
    (HEAD + "initial u = 0, @u = 1", "twice", "keep one"),
    (HEAD + "exact u = @u + 1", "cannot depend on `u`", "`t`, `x`"),
    (HEAD + "solve { @steps = 1 }", "unknown setting", "`step`"),
]
UNRUNNABLE = [
    (RING + "scheme { @u[n,i] = t[n+1] }", "does not determine the new level", "last level"),
    (RING + "scheme { @u[n,i+1] = u[n,i] }", "only one time level", "before it"),
    (
        RING + STEP + "@mesh { x[n+1,i] = x[n,i]; x[n,i+1] = x[n,i] + 1 }",
        "one mesh equation",
        "one",
    ),
    (RING + STEP + "equation u_t = u^2\n@mesh lagrangian", "no generator is a boost", "velocity ="),
    (RING + STEP + "initial u = @log(x - 0.5)", "not a finite real number at x = 0", "negative"),
    (RING + STEP + "equation u_t = 1\ninitial u = 0, @u_t = 1", "already determines", "remove"),
    (RING + "equation u_tt = 0\n@" + STEP, "only 2 levels", "3 levels"),
    (RING + "function f(x)\nscheme { u[n+1,i] = u[n,i] + @f(x[n,i]) }", "no values", "let f"),
    (RUN + STEP + "boundary { left: u = 0, @u = 1 }", "a value of their own", "derivative"),
    (RUN + STEP + "boundary { left: @u_t = 0 }", "derivative by `t`", "depend on time"),
    (
        RUN + STEP + "boundary { left: u = 0 }\n@mesh comoving",
        "only a periodic mesh",
        "move the ends",
    ),
    (RING.replace("x in [0, 1]", "@x in [1, 0]") + STEP, "runs from 1 to 0", "smaller first"),
    (RING.replace("0.5", "@-nu") + STEP, "must be positive", "step"),
]


def assert_reported(marked, message, hint, action):
    before = marked[: marked.index("@")].split("\n")
    text = marked.replace("@", "")
    with pytest.raises(symc.SpecError) as caught:
        action(text)
    heading, excerpt, caret, *_ = str(caught.value).splitlines()
    assert heading.startswith(f"<string>:{len(before)}:{len(before[-1]) + 1}: error: ")
    assert message in heading
    assert excerpt.endswith("| " + text.split("\n")[len(before) - 1])
    assert caret.index("^") - caret.index("|") - 2 == len(before[-1])
    assert hint in str(caught.value)


@pytest.mark.parametrize(("marked", "message", "hint"), UNREADABLE, ids=[c[1] for c in UNREADABLE])
def test_unreadable(marked, message, hint):
    assert_reported(marked, message, hint, symc.loads)


@pytest.mark.parametrize(("marked", "message", "hint"), UNRUNNABLE, ids=[c[1] for c in UNRUNNABLE])
def test_unrunnable(marked, message, hint):
    assert_reported(marked, message, hint, lambda text: symc.loads(text).compile().solve())


def test_several_mistakes_are_reported_together():
    with pytest.raises(symc.SpecError) as caught:
        symc.loads(HEAD + "equation u_t = a\nmesh fixd\nsolve { pionts = 3 }")
    assert len(caught.value.diagnostics) == 3


@pytest.mark.parametrize(
    "right", ["(" * 500 + "u" + ")" * 500, "-" * 5000 + "u", "u^" * 5000 + "u"]
)
def test_deep_nesting_is_refused(right):
    with pytest.raises(symc.SpecError, match="nested"):
        symc.loads(f"{HEAD}equation u_t = {right}")
