"""The notebook runs in a real kernel, and shows typeset results and a picture."""

import json
import sys

import nbformat
from nbclient import NotebookClient
from running_helpers import ROOT


def test_the_tour_runs(tmp_path, monkeypatch):
    # A kernel of this interpreter, whatever others are installed.
    launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (folder := tmp_path / "kernels" / "tour").mkdir(parents=True)
    (folder / "kernel.json").write_text(json.dumps({"argv": launch, "display_name": "tour"}))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    NotebookClient(notebook, kernel_name="tour", startup_timeout=300).execute()
    assert not any(output.output_type == "stream" for cell in cells for output in cell.outputs)
    kinds = [[kind for output in cell.outputs for kind in output.data] for cell in cells]
    assert all("text/latex" in own for own in kinds[:-2])
    assert kinds[-2].count("image/png") == 1
