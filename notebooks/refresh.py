"""Run notebooks and store them for readers without a kernel.

python notebooks/refresh.py notebooks/*.ipynb
"""

import base64
import io
import sys
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from PIL import Image

WIDGET = "application/vnd.jupyter.widget-view+json"


def execute(notebook: nbformat.NotebookNode, folder: Path) -> None:
    """Run all cells with this interpreter, and raise if one fails. Sliders leave no output."""
    # With no folder to search, "python3" is this interpreter and not a kernel the user installed.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, km=kernel, timeout=300, record_timing=False)
    # Do not answer the widgets as a browser would: nbclient then hangs at times (nbclient#312).
    client.comm_open_handlers["jupyter.widget"] = lambda message: None
    client.execute(cwd=folder, cleanup_kc=True)

    # Without its kernel, a stored slider shows as an error message.
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if any(WIDGET in output.get("data", {}) for output in cell.get("outputs", [])):
            cell.outputs = []


def with_palette(png: str) -> str:
    """The same picture in 256 colours, which takes about a third of the space."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    smaller = picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    file = io.BytesIO()
    smaller.save(file, "png", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    execute(notebook, path.parent)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = with_palette(output.data["image/png"])
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
