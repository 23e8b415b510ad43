"""An sdist, a git URL and a wheel are each enough to install symc outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import venv
import zipfile

import pytest
from running_helpers import ROOT

# The extensions' speed is not under test.
QUICK = {**os.environ, "CFLAGS": "-O0"}


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=QUICK, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def sources(tmp_path):
    ignored = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "sources", ignore=ignored)


def assert_installs_and_runs(requirement, folder):
    venv.create(folder / "env")
    python = folder / "env" / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", python]
    call(*pip, "install", "--no-deps", requirement, cwd=folder)
    # Borrows the dependencies. A path added like this does not bring the editable install along.
    site = next((folder / "env").glob("lib/*/site-packages"))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert call(python, "-c", "import symc; print(symc.__file__)", cwd=folder).startswith(str(site))
    symc = python.with_name("symc")
    (folder / "a.sym").write_text(call(symc, "examples", "heat_crank_nicolson", cwd=folder))
    assert json.loads(call(symc, "run", "a.sym", "--json", cwd=folder))["error"] < 1e-4


def test_from_an_sdist_through_a_git_url_to_a_wheel(sources, tmp_path):
    """Each is made from the one before, so that the extensions are built only once."""
    call(sys.executable, "-m", "build", "--sdist", "--outdir", tmp_path, cwd=sources)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        archive.extractall(tmp_path / "unpacked", filter="data")
    (repository,) = (tmp_path / "unpacked").iterdir()
    shutil.copy(ROOT / ".gitignore", repository)
    call("git", "init", "-q", cwd=repository)
    call("git", "add", ".", cwd=repository)
    author = ["-c", "user.name=symc", "-c", "user.email=symc@localhost"]
    call("git", *author, "commit", "-qm", "Sources", cwd=repository)
    url = f"git+{repository.as_uri()}"
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", url, cwd=tmp_path)
    wheel = next(tmp_path.glob("*.whl"))
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.split("/")[0] for name in archive.namelist() if ".dist-info" not in name}
    assert tops == {"symc"}
    assert_installs_and_runs(wheel, tmp_path)
