"""The cache of programs and kernel libraries.

An entry is written under a temporary name and then renamed, so it is whole or absent. Each has a
digest, and one that does not match is built again.
"""

import atexit
import functools
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path

from ..errors import CompilerError
from ..files import replacing
from ..runtime.program import Program
from ..version import VERSION
from .toolchain import Toolchain

_DIGEST_SIZE = hashlib.sha256().digest_size


def cached_program(text: str, order: int | None, build: Callable[[], Program]) -> Program:
    path = _entry("programs", ".program", text, str(order), _installation())
    stored = _read(path)
    if stored is None:
        stored = json.dumps(build()).encode()
        _write(path, stored)
    program: Program = json.loads(stored)
    return program


def cached_library(c_source: str) -> Path:
    toolchain = Toolchain.find()
    path = _entry("kernels", ".so", c_source, toolchain.identity())
    if _read(path) is not None:
        return path
    import tempfile

    try:
        with tempfile.TemporaryDirectory(prefix="symc-") as folder:
            source, library = Path(folder, "kernel.c"), Path(folder, "kernel.so")
            source.write_text(c_source, encoding="ascii")
            toolchain.build(source, library)
            content = library.read_bytes()
    except OSError as error:
        raise CompilerError(f"cannot build the kernel: {error}") from None
    if _write(path, content):
        return path
    if _write(stand_in := _private_folder() / path.name, content):
        return stand_in
    raise CompilerError(f"cannot write to {path.parent}; set SYMC_CACHE_DIR to a writable folder")


def _entry(section: str, suffix: str, *key: str) -> Path:
    root = os.environ.get("SYMC_CACHE_DIR")
    if not root:
        import platformdirs

        root = platformdirs.user_cache_dir("symc")
    name = hashlib.sha256(json.dumps(key).encode()).hexdigest()[:40]
    return Path(root).absolute() / section / (name + suffix)


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content, digest = stored[:-_DIGEST_SIZE], stored[-_DIGEST_SIZE:]
    return content if hashlib.sha256(content).digest() == digest else None


def _write(path: Path, content: bytes) -> bool:
    """The digest goes after the content, where a loader of libraries does not look."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(content + hashlib.sha256(content).digest())
    except OSError:
        return False
    return True


@functools.cache
def _private_folder() -> Path:
    """Stands in for a cache that cannot be written, until the process ends."""
    import shutil
    import tempfile

    folder = tempfile.mkdtemp(prefix="symc-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@functools.cache
def _installation() -> str:
    """Changes whenever symc's own files do, even if its version does not."""
    from .. import _core, grammar

    folders = [str(Path(__file__).parents[1]), *_core.__path__, *grammar.__path__]
    stamps = [
        (name, (status := os.stat(os.path.join(parent, name))).st_size, status.st_mtime_ns)
        for folder in folders
        for parent, _, names in os.walk(folder)
        for name in names
        if name.endswith((".py", ".lark", ".h"))
    ]
    return repr((VERSION, sorted(set(stamps))))
