"""The manual's examples run, and its links and reference are current."""

import importlib
import re
import runpy
import shutil
from pathlib import Path

import pytest

from fem.cli import main
from tests.examples import blocks, commands, run_examples
from tests.support import ROOT

TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if p != TUTORIAL and (blocks(p, "python") or commands(p))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(TUTORIAL.with_suffix(""), tmp_path / "tutorial"))
    run_examples(TUTORIAL)
    printed = capsys.readouterr().out
    assert [text for text in blocks(TUTORIAL, "text") if text not in printed] == []
    assert Path("enriched.py").read_text("utf-8") == blocks(TUTORIAL, "python")[0]
    assert "1.8873318" in Path("table.tex").read_text("utf-8")


def test_the_readme_shows_what_its_command_prints(capsys):
    main(commands(PAGES[0])[0])
    assert blocks(PAGES[0], "text")[0] in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    links = re.findall(r"\]\((?!http)([\w./-]+)[#)]", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    if page.name == "paper.md":
        assert [n for n in re.findall(r"`(test_\w+)", text) if f"def {n}" not in sources] == []


def test_the_functions_named_for_the_papers_statements_exist():
    rows = [line.split(" | ") for line in (ROOT / "docs/paper.md").read_text("utf-8").splitlines()]
    named = re.findall(r"`(\w+)\.(\w+)`", " ".join(row[2] for row in rows if len(row) == 4))
    assert len(named) > 10
    for module, name in named:
        assert hasattr(importlib.import_module(f"absqopt.theory.{module}"), name)


def test_the_api_reference_is_current():
    reference = runpy.run_path(str(ROOT / "docs/make_api.py"))["reference"]()
    assert (ROOT / "docs/api.md").read_text("utf-8") == reference, "run python docs/make_api.py"
