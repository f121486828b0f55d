"""Running the code blocks of a Markdown page."""

import re
import runpy
import shlex
from pathlib import Path

from matplotlib import pyplot

from fem.cli import main


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    words = [shlex.split(line.split("&& ")[-1], comments=True) for line in lines]
    return [line[1:] for line in words if line[:1] == ["absqopt"]]


def run_examples(page):
    """In the working directory."""
    script = Path("examples.py")
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    runpy.run_path(str(script))
    pyplot.close("all")
    for arguments in commands(page):
        assert main(arguments) == 0, arguments
