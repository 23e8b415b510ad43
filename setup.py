"""Builds the Cython extensions; everything else is declared in pyproject.toml."""

import filecmp
import os
import shlex
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCE = Path("_core")
# `make sanitize` sets this to the sanitizers' compiler flags.
SANITIZERS = shlex.split(os.environ.get("SYMC_SANITIZERS", ""))
STAGE = Path("build/sanitize/stage" if SANITIZERS else "build/stage")
JOBS = os.cpu_count() or 1
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": bool(SANITIZERS),
    "wraparound": False,
    "initializedcheck": bool(SANITIZERS),
    "cdivision": True,
    # Nothing pickles or inspects these classes, and the code for it is slow to compile.
    "auto_pickle": False,
    "binding": False,
}


def stage_core() -> Path:
    """Copy `_core/` under its installed name, which `cimport` needs to find its modules."""
    package = STAGE / "symc" / "_core"
    package.mkdir(parents=True, exist_ok=True)
    for folder in (package, package.parent):
        (folder / "__init__.py").touch()
    for pattern in ("*.pyx", "*.pxd", "*.h"):
        for path in SOURCE.glob(pattern):
            copy = package / path.name
            if not (copy.exists() and filecmp.cmp(path, copy, shallow=False)):
                shutil.copyfile(path, copy)
    return package


def extensions() -> list[Extension]:
    package = stage_core()
    # Last, so that they override the optimisation level.
    user_flags = shlex.split(os.environ.get("CFLAGS", "")) + SANITIZERS
    return [
        Extension(
            f"symc._core.{path.stem}",
            [str(package / path.name)],
            include_dirs=[str(package)],
            depends=[str(header) for header in package.glob("*.h")],
            # The band solver's fixed widths are unrolled only where its helpers are inlined.
            define_macros=[("CYTHON_INLINE", "inline __attribute__((always_inline))")]
            if path.stem == "band"
            else [],
            libraries=["m"],
            # No -march: a wheel must run on other processors than the one that built it.
            extra_compile_args=["-O3", "-g0", "-fno-math-errno", *user_flags],
            extra_link_args=SANITIZERS,
        )
        for path in sorted(SOURCE.glob("*.pyx"))
    ]


class CythonBuild(build_ext):
    """Runs Cython only when extensions are built, and not for metadata or an sdist."""

    def run(self) -> None:
        translated = cythonize(
            self.extensions,
            include_path=[str(STAGE)],
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
        )
        sources = {module.name: module.sources for module in translated}
        for module in self.extensions:
            module.sources = sources[module.name]
        super().run()


if __name__ == "__main__":
    setup(
        ext_modules=extensions(),
        cmdclass={"build_ext": CythonBuild},
        options={"build_ext": {"parallel": JOBS}},
    )
