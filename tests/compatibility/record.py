"""Writes what a release prints for its examples, beside them.

PYTHONPATH=CHECKOUT python -P tests/compatibility/record.py tests/data/release-VERSION
"""

import contextlib
import io
import runpy
import shutil
import sys
import tempfile
from pathlib import Path

run_examples = runpy.run_path(str(Path(__file__).parents[1] / "examples.py"))["run_examples"]


def output_of(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        if page.with_suffix("").is_dir():
            shutil.copytree(page.with_suffix(""), folder, dirs_exist_ok=True)
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            run_examples(page)
    return printed.getvalue()


if __name__ == "__main__":
    for page in sorted(Path(sys.argv[1]).resolve().glob("*.examples")):
        page.with_suffix(".output").write_text(output_of(page), "utf-8")
