"""The notebooks run, and the committed files show what they compute."""

import base64
import io
import re

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

from notebooks.refresh import WIDGET, execute, refresh
from tests.support import ROOT

FOLDER = ROOT / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"), key=lambda path: int(path.name.split("-")[0]))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# A widget swallows the exceptions of its callback, so this cell calls the callbacks itself: with
# each slider at both ends and each menu at every entry, in all combinations.
TURN_EVERYTHING = """
import itertools
import ipywidgets
import matplotlib.pyplot as plt

def ends(control):
    if isinstance(control, ipywidgets.Dropdown):
        return control.options
    if isinstance(control, ipywidgets.FloatLogSlider):
        return control.base**control.min, control.base**control.max
    return control.min, control.max

plt.show = lambda: plt.close("all")
panels = [shown for shown in Out.values() if isinstance(shown, ipywidgets.interactive)]
for panel in panels:
    for values in itertools.product(*map(ends, panel.kwargs_widgets)):
        panel.f(**dict(zip(panel.kwargs, values, strict=True)))
len(panels)
"""


@pytest.fixture(autouse=True)
def plain_kernel(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # the kernel then draws inline
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def has_sliders(cell):
    return "interactive(" in cell.source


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


def test_the_index_lists_them_all():
    listed = re.findall(r"\]\((.+?\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert listed == [path.name for path in NOTEBOOKS]
    assert listed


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
    assert path.stat().st_size < 400_000


@each_notebook
def test_its_figures_are_sharp(path):
    for cell in code_cells(nbformat.read(path, as_version=4)):
        for output in cell.outputs:
            if "image/png" in output.get("data", {}):
                picture = Image.open(io.BytesIO(base64.b64decode(output.data["image/png"])))
                assert picture.width >= 2 * output.metadata["image/png"]["width"]


@pytest.mark.parametrize("name", ["1-abstract-theory", "9-the-penalty", "10-the-contrast"])
def test_sliders_follow_a_static_picture_of_the_same_function(name):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    cells = code_cells(notebook)
    (index,) = (i for i, cell in enumerate(cells) if has_sliders(cell))
    callback = re.search(r"interactive\(\s*(\w+)", cells[index].source)[1]
    assert cells[index - 1].source.splitlines()[-1].startswith(f"{callback}(")
    assert plot_counts(notebook)[index - 1] == 1
    assert WIDGET not in nbformat.writes(notebook)


@pytest.mark.slow
@each_notebook
def test_it_runs_with_its_sliders_and_reaches_the_committed_conclusion(path, tmp_path):
    committed, fresh = (nbformat.read(path, as_version=4) for _ in range(2))
    fresh.cells.append(new_code_cell(TURN_EVERYTHING))
    execute(fresh, tmp_path)

    assert "Warning" not in printed(code_cells(fresh), "stderr")
    panels = int(fresh.cells.pop().outputs[-1].data["text/plain"])
    assert panels == sum(map(has_sliders, code_cells(committed)))
    assert plot_counts(fresh) == plot_counts(committed)
    assert concluding_figures(committed)
    assert concluding_figures(fresh) == pytest.approx(concluding_figures(committed), rel=1e-5)


@pytest.mark.slow
def test_a_callback_that_fails_at_the_end_of_its_range_is_caught(tmp_path):
    source = "from ipywidgets import interactive\ninteractive(lambda n: 1 / n, n=(0, 4))"
    notebook = new_notebook(cells=[new_code_cell(source), new_code_cell(TURN_EVERYTHING)])
    with pytest.raises(CellExecutionError, match="ZeroDivisionError"):
        execute(notebook, tmp_path)


@pytest.mark.slow
def test_refresh_stores_the_picture_and_not_the_slider(tmp_path):
    sources = [
        "import matplotlib.pyplot as plt\nplt.imshow([[0, 1]])\nplt.show()",
        "from ipywidgets import interactive\ninteractive(lambda n: n, n=(0, 4))",
    ]
    path = tmp_path / "small.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)
    refresh(path)
    stored = nbformat.read(path, as_version=4)
    assert plot_counts(stored) == [1, 0]
    assert "widget-" not in nbformat.writes(stored)
