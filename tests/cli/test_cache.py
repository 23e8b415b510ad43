import subprocess
import sys

import pytest
from running_helpers import SPECS, example

import symc
from symc.cli import main

SPEC = str(SPECS / "wave_leapfrog.sym")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SYMC_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def run_apart():
    """Runs the spec in a new process, and returns the packages that it imported."""
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "symc", "run", SPEC],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}


def test_a_warm_run_imports_no_sympy_or_lark(cache):
    assert {"sympy", "lark"} <= run_apart()
    assert not {"sympy", "lark", "matplotlib", "rich", "flint"} & run_apart()


def test_truncated_entries_are_built_again(cache):
    run_apart()
    for path in cache.glob("*/*"):
        path.write_bytes(path.read_bytes()[:-200])
    assert "lark" in run_apart()


def test_only_a_changed_scheme_compiles_again(cache):
    symc.load(SPEC).compile().solve(c=0.5, points=30, step=0.01)
    symc.loads(example("wave_leapfrog", parameter="c = 2", solve="{ step = 1e-3 }")).compile()
    assert len(list(cache.glob("kernels/*"))) == 1
    symc.loads(example("wave_leapfrog").replace("c^2", "c^4")).compile()
    assert len(list(cache.glob("kernels/*"))) == 2


def test_a_cache_that_cannot_be_written_is_done_without(cache):
    cache.write_text("a file is in the way")
    assert main(["run", SPEC]) == 0


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("PATH", "", "was not found"),
        ("CC", "no-such-cc", "was not found"),
        ("CC", "false", "failed"),
    ],
)
def test_a_missing_compiler_gets_advice(cache, monkeypatch, capsys, variable, value, message):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv(variable, value)
    assert main(["run", SPEC]) == 2
    printed = capsys.readouterr().err
    assert message in printed
    assert "install" in printed
