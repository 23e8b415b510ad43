"""Each limit of docs/limits.md lets through what reaches it, and refuses what passes it."""

import resource
import subprocess
import sys

import pytest
from running_helpers import SPECS, compiled

import symc
from symc.cli import main

PDE = "independent t, x\ndependent u\n"
GRID = PDE + "stencil [n..n+1, i-32..i+32]\n"
RUN = "\ndomain t in [0, 1], x in [0, 1]\nboundary periodic\n"


def equation(right):
    return f"{PDE}equation u_t = {right}\n"


def chain(length, first, link, indices=""):
    links = (f"let a{j + 1}{indices} = {link.replace('A', f'a{j}')}\n" for j in range(length))
    return f"let a0{indices} = {first}\n{''.join(links)}"


def names(letter, count):
    return ", ".join(f"{letter}{j}" for j in range(count))


def shifts(length):
    link = "A[n+1,i] + A[n-1,i] + A[n,i+7] + A[n,i-1] + A[n+32,i+32]"
    return GRID + chain(length, "i", link, "[n,i]") + f"scheme {{ u[n+1,i] = a{length}[n,i] }}"


# A spec of a given size; a size that is accepted; one that is refused; and the message.
LIMITS = {
    "file": (lambda n: PDE + "#" * (n - len(PDE)), 1 << 20, (1 << 20) + 1, "larger than 1 MiB"),
    "tokens": (lambda n: PDE + ";" * n, 19_992, 19_993, "more than 20,000"),
    "name": (lambda n: f"{PDE}parameter {'a' * n}", 100, 101, "at most 100 letters"),
    "digits": (lambda n: equation("u*1." + "3" * (n - 2)), 400, 401, "at most 400 digits"),
    "brackets": (lambda n: equation("sin(" * n + "u" + ")" * n), 50, 51, "more than 50 deep"),
    "signs": (lambda n: equation("-" * n + "u"), 199, 200, "more than 200 deep"),
    "tower": (lambda n: equation("u^" * n + "u"), 199, 5000, "more than 200 deep"),
    "9^9^9": (lambda n: equation(f"u*9^9^{n}"), 4, 9, "power is too large"),
    "exponent": (lambda n: equation(f"u^{n}"), 10_000, 10_001, "power is too large"),
    "power of a power": (lambda n: equation(f"(u^100)^{n}"), 100, 101, "power is too large"),
    "by a parameter": (lambda n: equation("u^p^p") + f"parameter p = {n}", 5, 9, "too large"),
    "by a logarithm": (lambda n: equation(f"u*exp(9^{n}*log(9))"), 2, 9, "too large"),
    "overflow": (lambda n: equation(f"u*sin(exp({n}))"), 700, 800, "argument .* too large"),
    "power of a sum": (lambda n: equation(f"(u + u_x + x + t)^{n}"), 100, 110, "200,000 terms"),
    "squaring": (lambda n: equation(f"u*a{n}") + chain(n, "3", "A*A"), 15, 60, "too large"),
    "degree": (lambda n: equation(f"a{n}") + chain(n, "u", "A*A"), 13, 14, "degree over 10,000"),
    "order": (lambda n: equation("u_" + "x" * n), 16, 17, "limit is 16"),
    "order by lets": (lambda n: equation(f"a{n}") + chain(n, "u", "A_x"), 16, 17, "limit is 16"),
    "offset": (lambda n: f"{PDE}stencil [n..n+1, i-{n}..i]", 32, 33, "at most 32"),
    "stencil": (lambda n: f"{PDE}stencil [n-{n}..n, i-25..i+24]", 19, 20, "1,000 points"),
    "independent": (lambda n: f"independent {names('x', n)}\ndependent u", 12, 13, "at most 12"),
    "dependent": (lambda n: f"dependent {names('u', n)}", 500, 501, "at most 500"),
    "chain": (lambda n: PDE + chain(n, "u", "A + 1"), 100, 101, "more than 100 definitions"),
    "chain, last link first": (
        lambda n: PDE + "\n".join(reversed(chain(n, "u", "A").splitlines())),
        *(100, 1500, "more than 100 definitions"),
    ),
    "expansion": (
        lambda n: equation(f"a{n}") + chain(n, "u", "sin(A) + cos(A)"),
        *(15, 60, "over 200,000 operations"),
    ),
    "shifts": (shifts, 6, 60, "shifted definitions have over"),
    "points": (lambda n: f"{PDE}solve {{ points = {n} }}", 10**8, 10**8 + 1, "to 100,000,000"),
}


@pytest.mark.parametrize("limit", LIMITS)
def test_limit(limit):
    spec, within, beyond, message = LIMITS[limit]
    assert symc.loads(spec(within)).spec.dependent
    with pytest.raises(symc.SymcError, match=message):
        symc.loads(spec(beyond))


@pytest.mark.parametrize("command", ["run", "symmetries", "invariants", "derive", "check"])
def test_every_command_refuses(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.sym").write_text(equation("9^9^9*u") + RUN)
    (tmp_path / "b.sym").write_text(equation("a*u") + "parameter a = 1" + RUN)
    for arguments in (["a.sym"], ["b.sym", "--set", "a=9^9^9"]):
        assert main([command, *arguments]) == 2
        assert "this power is too large" in capsys.readouterr().err


def test_the_longest_chain_runs():
    """Newton's iteration for a cube root: written out, it would have 3^100 operations."""
    solver = compiled(
        "independent x; dependent u; stencil [i..i+1]; domain x in [0, 1]\n"
        + chain(100, "1", "A - (A^3 - 8 - x)/(3*A^2)")
        + "initial u = a100; scheme { u[i+1] = u[i] + x[i+1] - x[i] }"
    )
    assert solver.solve(step=0.5)["u"] == pytest.approx([2, 2.5, 3])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_result_too_large_for_the_process_is_refused(tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    command = [sys.executable, "-m", "symc", "run", SPECS / "heat_crank_nicolson.sym"]
    command += ["--set", "points=5000000"]
    done = subprocess.run(command, cwd=tmp_path, preexec_fn=cap, capture_output=True, text=True)
    assert done.returncode == 2
    assert "GB" in done.stderr
    assert "`points`" in done.stderr
