"""No name, comment or file name changes the generated C, or reaches a terminal unescaped."""

import pytest
from running_helpers import compiled

import symc
from symc.cli import main

RING = "domain {t} in [0, 0.1], {x} in [0, 2*pi]; boundary periodic; solve {{ points = 16 }}\n"
FLOW = (
    "independent {t}, {x}; dependent {u}; parameter {a} = 2, {b} = 1/3\n"
    "equation {u}_{t} + ({a}*{u}^2 + {b}*{u})_{x} = {b}*{u}_{x}{x}\n"
    "initial {u} = sin({x})/9\n" + RING
)
ENGINES = {
    "stencil": """
        independent {x}; dependent {u}; parameter {a} = 2, {b} = 1; stencil [{t}..{t}+1]
        scheme {{ {u}[{t}+1] = {b}*{u}[{t}]*exp({a}*({x}[{t}+1] - {x}[{t}])) }}
        domain {x} in [0, 1]; initial {u} = 1; solve {{ step = 0.25 }}
    """,
    "runge_kutta": """
        independent {x}; dependent {u}, {t}; parameter {a} = 2, {b} = 1
        equation {u}_{x} = {a}*{t} - {b}*{u}*{t}; equation {t}_{x} = exp(-{u}) + {b}*{x}
        domain {x} in [0, 1]; initial {u} = 1, {t} = 0
    """,
    "lines": FLOW,
    "volumes": FLOW + "scheme finite_volume",
}
ODD = {"t": "result", "x": "lambda", "u": "double", "a": "exp", "b": "__import__"}
# sympy orders the terms of a derived scheme by their names, so these sort as the odd ones do.
HARMLESS = {"t": "rho", "x": "len", "u": "depth", "a": "eta", "b": "_b"}
COMMENT = '# */ system("true"); /* \\\n#include <nothing> ??/\n'
CONTROLS = "\x1b]0;title\x07\x1b[2J\x9b31m\x08\u202e"


@pytest.mark.parametrize("engine", ENGINES)
def test_names_comments_and_file_names_leave_the_c_alone(engine, tmp_path):
    plain = compiled(ENGINES[engine].format(**HARMLESS))
    path = tmp_path / '"; abort(); $(true) `x` *.sym'
    path.write_text(COMMENT + ENGINES[engine].format(**ODD), encoding="utf-8")
    odd = symc.load(path).compile()
    assert odd.program["engine"] == engine
    assert odd.c_source == plain.c_source
    assert (odd.solve(exp=3)["double"] == plain.solve(eta=3)["depth"]).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_names_that_sympy_has_a_meaning_for_give_the_same_run(engine):
    names = {"t": "τ", "x": "E", "u": "I", "a": "gamma", "b": "N"}
    plain, odd = (compiled(ENGINES[engine].format(**each)) for each in (HARMLESS, names))
    assert odd.solve(gamma=3)["I"] == pytest.approx(plain.solve(eta=3)["depth"], abs=1e-12)


@pytest.mark.parametrize(
    "line",
    [
        *(f"equation u_x = {character}" for character in "\x1b\x07\x9b\u202e"),
        f"equation u_x = nu  # {CONTROLS}",
        f"{CONTROLS} u",
        None,
    ],
    ids=ascii,
)
def test_control_characters_do_not_reach_the_terminal(line, tmp_path, capsys):
    path = tmp_path / f"{CONTROLS}.sym"
    if line is not None:
        path.write_text(f"independent x\ndependent u\n{line}\n", encoding="utf-8")
    assert main(["symmetries", str(path)]) == 2
    shown = capsys.readouterr().err
    assert r"\x1b]0;title\x07" in shown
    assert shown.replace("\n", "").isprintable()
