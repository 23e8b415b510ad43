"""An sdist, the wheel built from it, and a git URL each install and run outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest
from running_helpers import ROOT

# The extensions are built twice here, and their speed is not under test.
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


def test_sdist_and_wheel(sources, tmp_path):
    call(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=sources)
    wheel = next(tmp_path.glob("*.whl"))
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.split("/")[0] for name in archive.namelist() if ".dist-info" not in name}
    assert tops == {"symc"}
    assert_installs_and_runs(wheel, tmp_path)


def test_git_url(sources, tmp_path):
    call("git", "init", "-q", cwd=sources)
    call("git", "add", ".", cwd=sources)
    author = ["-c", "user.name=symc", "-c", "user.email=symc@localhost"]
    call("git", *author, "commit", "-qm", "Sources", cwd=sources)
    assert_installs_and_runs(f"git+{sources.as_uri()}", tmp_path)
