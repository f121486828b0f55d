"""Without rslab and feral the results are the same, and one note says that they take longer."""

import json
import subprocess
import sys

import pytest

import fem
from tests.support import ROOT

FAULTS = {
    "is missing": "import sys; sys.modules['rslab'] = None",
    "fails to import": """
import sys
class Finder:
    def find_spec(self, name, *_):
        if name in ("rslab", "feral"):
            raise OSError("a shared library is missing")
sys.meta_path.insert(0, Finder())""",
    "rejects a setting": """
import rslab
Settings = rslab.Settings
rslab.Settings = lambda **settings: Settings(**settings, removed=1)""",
    "has lost a method": "import rslab; rslab.analyze = lambda *_, **__: object()",
    "fails on a large matrix": """
import rslab
def analyze(matrix, *arguments, analyze=rslab.analyze, **options):
    if matrix.shape[0] > 100:
        raise RuntimeError("index out of bounds")
    return analyze(matrix, *arguments, **options)
rslab.analyze = analyze""",
    "panics": """
import rslab
def analyze(*_, **__):
    raise type("PanicException", (BaseException,), {})("unreachable code")
rslab.analyze = analyze""",
}
KINDS = [
    "constants square:13",
    "constants square:11 --space morley --smoother relaxed",
    "constants cube:2 --form conforming --best",
    "constants square:9 --space dg --form nip",
    "constants square:13 --certify",
    "constants square:9 --space dg --certify",
    "solve square:13 --exact sin(pi*x)*sin(pi*y)",
]


def numbers(record):
    found = [record.get(name) for name in ("c_stab", "c_qopt", "delta", "cond_b_e", "error")]
    found += [end for ends in record.get("bounds", {}).values() for end in ends]
    return [number for number in found if number is not None]


@pytest.mark.slow
@pytest.mark.parametrize("command", KINDS)
def test_each_kind_of_request(command, run, monkeypatch):
    expected = json.loads(run(*command.split(), "--json")[1])
    monkeypatch.setitem(sys.modules, "rslab", None)
    monkeypatch.setitem(sys.modules, "feral", None)
    record = json.loads(run(*command.split(), "--json")[1])
    assert numbers(record) and numbers(record) == pytest.approx(numbers(expected), rel=1e-6)
    for warning in set(record["warnings"]) - set(expected["warnings"]):
        assert "not certified: the library feral-solver is needed" in warning


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_each_kind_of_fault(fault):
    program = f"{FAULTS[fault]}\nimport sys, fem.cli\nsys.exit(fem.cli.main())"
    words = [sys.executable, "-c", program, "constants", "square:13", "--json"]
    result = subprocess.run(words, cwd=ROOT, capture_output=True, encoding="utf-8", check=True)
    dense = fem.CrouzeixRaviart(fem.read_mesh("square:13"), solver="dense").method().constants()
    assert json.loads(result.stdout)["c_qopt"] == pytest.approx(dense.c_qopt, rel=1e-9)
    (note,) = result.stderr.splitlines()
    assert note.startswith("absqopt: note: rslab cannot be used") and note.endswith("slower")
