"""The notebooks run, and the committed files show what they compute."""

import re

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

from tests.support import ROOT

FOLDER = ROOT / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def plot_counts(notebook):
    return [
        sum("image/png" in output.get("data", {}) for output in cell.outputs)
        for cell in code_cells(notebook)
    ]


def printed(cells, stream):
    outputs = (output for cell in cells for output in cell.outputs)
    return "".join(output.text for output in outputs if output.get("name") == stream)


def concluding_figures(notebook):
    text = printed(code_cells(notebook)[-1:], "stdout")
    return [float(number) for number in re.findall(r"\d+\.\d+", text)]


def test_the_index_lists_all_eight():
    listed = re.findall(r"\]\((.+?\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert listed == [path.name for path in NOTEBOOKS]
    assert len(listed) == 8


@each_notebook
def test_it_is_committed_with_its_plots_and_no_errors(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any(plot_counts(notebook))
    assert all(output.output_type != "error" for cell in cells for output in cell.outputs)
    assert not printed(cells, "stderr")
    assert not any("execution" in cell.metadata for cell in cells)
    assert path.stat().st_size < 1_000_000


@each_notebook
def test_it_runs_and_reaches_the_committed_conclusion(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # the kernel then draws inline
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    committed, fresh = (nbformat.read(path, as_version=4) for _ in range(2))
    # With no folder to search, "python3" is this interpreter and not a kernel the user installed.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(fresh, km=kernel, timeout=300)
    client.execute(cwd=tmp_path, cleanup_kc=True)

    assert "Warning" not in printed(code_cells(fresh), "stderr")
    assert plot_counts(fresh) == plot_counts(committed)
    assert concluding_figures(committed)
    assert concluding_figures(fresh) == pytest.approx(concluding_figures(committed), rel=1e-5)
