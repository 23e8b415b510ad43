"""The sanitized build catches an overrun of one element. `make sanitize` runs this file."""

import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import symc._core

BUILD = Path(__file__).parents[2] / "build" / "sanitize"
KERNEL = """
import ctypes, numpy
from symc.codegen.cache import cached_library
from symc.codegen.emit import Module
from symc.codegen.graph import Graph

module = Module([], 1)
module.add_point("fill", [], [Graph().one] * 5)
out = numpy.empty({size})
ctypes.CDLL(str(cached_library(module.source()))).symc_fill(None, None, out.ctypes)
"""


def verdict(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    if done.returncode == 0:
        return "clean"
    return "caught" if "heap-buffer-overflow" in done.stderr else done.stderr


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    source = Path(__file__).with_name("planted.pyx")
    cython = [sys.executable, "-m", "cython", "-3", "-I", BUILD / "stage"]
    subprocess.run([*cython, source, "-o", folder / "planted.c"], check=True)
    compiler = [*shlex.split(os.environ["CC"]), "-I", sysconfig.get_path("include")]
    compiler += ["-shared", "-fPIC", "planted.c", "-o", "planted.so"]
    subprocess.run(compiler, cwd=folder, check=True)
    return folder


def test_the_sanitized_build_is_the_one_under_test():
    assert Path(symc._core.__file__).is_relative_to(BUILD)


@pytest.mark.parametrize(
    ("count", "at", "expected"),
    [(5, 4, "clean"), (5, 5, "caught"), (5, -1, "caught"), (0, 0, "caught")],
)
def test_an_arena_has_no_slack(planted, count, at, expected):
    assert verdict(f"import planted; planted.write({count}, {at})", planted) == expected


@pytest.mark.parametrize(("size", "expected"), [(5, "clean"), (4, "caught")])
def test_kernels_are_checked_too(tmp_path, size, expected):
    assert verdict(KERNEL.format(size=size), tmp_path) == expected
