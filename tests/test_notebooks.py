"""The tutorial under a real Jupyter kernel, and the site."""

import json
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

import islands

ROOT = Path(__file__).parents[1]


def executed(folder):
    """Runs the tutorial in a new kernel of this Python. Returns each code cell's outputs."""
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    kernel = KernelManager(transport="ipc", ip=str(folder / "k"))
    kernel.kernel_spec.argv[0] = sys.executable
    client = NotebookClient(notebook, km=kernel, resources={"metadata": {"path": str(folder)}})
    client.execute(cleanup_kc=True)
    return {cell.source: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}


def shown(outputs, source, kind="text/html"):
    [cell] = [cell for code, cell in outputs.items() if source in code]
    return [output.data[kind] for output in cell if kind in output.get("data", {})]


def test_the_tutorial_runs_twice_and_chooses_the_same_design(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nb")
    first, second = executed(folder), executed(folder)
    bar, summary = shown(first, "islands.run(")
    assert '<progress value="6000" max="6000">' in bar
    assert "finished" in summary and "<th>duty</th>" in summary
    [front] = shown(first, "run.front(")
    assert front.startswith("<table><thead><tr><th>cost</th>") and "8 rows" in front
    assert shown(first, "hypervolume_figure", "application/vnd.plotly.v1+json")
    assert shown(first, "design = ") == shown(second, "design = ")
    design = islands.open(folder / "runs/exchanger").choose(
        {"cost": 2}, ["duty>=400", "pressure_drop<=10"]
    )
    assert repr(design["duty"]) in shown(second, "exchanger(design)", "text/plain")[0]
    for outputs in first, second:
        assert not [x for cell in outputs.values() for x in cell if x.output_type == "stream"]


@pytest.mark.slow
def test_the_site_builds_with_a_reference_for_every_public_name(tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-qd", tmp_path], cwd=ROOT, check=True)
    pages = json.loads((tmp_path / "search/search_index.json").read_text())["docs"]
    places = {page["location"].partition("#")[2] for page in pages}
    assert {"islands.run", "islands.Run.choose", "moea.Optimizer.tell", "the-function"} <= places
