"""Callables in studies, and the hashes that decide whether a stored case is reused."""

import functools
import pickle
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import fem
from absqopt import InputError
from fem.methods.own_files import OwnFile
from fem.studies.callables import OwnCallable
from tests.studies.helpers import reference

NOTEBOOK = """
import dataclasses, functools
import numpy as np
WEIGHTS, NAMES = np.array([1.0, 2.0]), {"a", "b"}

@dataclasses.dataclass
class Rule:
    factor: int = 3
    @property
    def value(self):
        return self.factor + 4

@functools.cache
def helper(n, shift=5):
    return helper(n - 1) if n else 6 + shift

def make(closed):
    return lambda space: [closed * helper(2) * Rule().value * w for w in WEIGHTS if NAMES]

smoother = functools.update_wrapper(functools.partial(make(7), 8), make)
"""


def digest_of_cell(text):
    variables = {"__name__": "__main__"}
    exec(text, variables)
    return OwnCallable(variables["smoother"]).digest


@pytest.mark.parametrize("old", ["2.0", '"b"', "= 3", "+ 4", "=5", "6 +", "(7", ", 8"])
def test_every_edit_changes_the_hash(old):
    edited = NOTEBOOK.replace(old, old[:-1] + "9" + old[-1] if old != "6 +" else "6 -")
    assert digest_of_cell(edited) != digest_of_cell(NOTEBOOK)
    assert digest_of_cell("unused = 1\n" + NOTEBOOK) == digest_of_cell(NOTEBOOK)


def averaged(averaging):
    return lambda space: space.operators(averaging).smoother("paper")


def test_closures_are_stored_apart_and_sent_to_workers():
    smoothers = [averaged("simplified"), averaged("mean")]
    study = fem.study("square:4", smoother=smoothers, results="r.jsonl", jobs=1)
    expected = [reference("square:4", averaging=name)["c_qopt"] for name in ("simplified", "mean")]
    assert [row["c_qopt"] for row in study.rows] == pytest.approx(expected)
    assert str(study).splitlines()[2].split()[:2] == ["mesh", "code"]
    again = fem.study("square:4", smoother=averaged("mean"), results="r.jsonl")
    assert (again.reused, again.rows[0]["c_qopt"]) == (1, study.rows[1]["c_qopt"])


def test_what_cannot_be_hashed_is_never_reused():
    lock = threading.Lock()

    def locked(space):
        with lock:
            return space.operators().smoother("paper")

    def reading(space):
        return space.operators(Path("choice").read_text()).smoother("paper")

    Path("choice").write_text("mean")
    for smoother in (locked, reading) * 2:
        with pytest.warns(UserWarning, match="computed again"):
            study = fem.study("square:2", smoother=smoother, results="r.jsonl")
        assert not study.reused and not study.failed
    with pytest.raises(InputError, match="cannot be sent"):
        fem.study("square:2", smoother=locked, jobs=1)


def test_code_travels_without_its_files(monkeypatch):
    Path("parts").mkdir()
    Path("parts/value.py").write_text("VALUE = 7")
    Path("mine.py").write_text("from parts import value\ndef f(x):\n    return x * value.VALUE")
    pickles = [pickle.dumps(OwnFile("mine.py:f"))]
    with monkeypatch.context() as patch:
        patch.syspath_prepend(".")
        pickles.append(pickle.dumps(OwnCallable(__import__("mine").f)))
    for name in ("mine", "parts", "parts.value"):
        del sys.modules[name]
    Path("mine.py").unlink()
    Path("parts/value.py").unlink()
    assert [pickle.loads(data)(2) for data in pickles] == [14, 14]


def test_reading_results_runs_no_code():
    source = "import fem\nprint('loaded', file=open('log', 'a'))\nspace = fem.CrouzeixRaviart"
    Path("mine.py").write_text(source)
    with pytest.warns(UserWarning, match="computed again"):
        fem.study("square:2", space="mine.py:space", degree=[1, 2], results="r.jsonl")
    Path("log").unlink()
    study = fem.Study.read("r.jsonl")
    study.write_csv("t.csv")
    study.plot("p.png", against="p")
    assert [row["dim"] for row in study.rows] == [8, 17] and not Path("log").exists()


def test_a_space_and_a_coefficient_as_callables():
    space = functools.partial(fem.DiscontinuousGalerkin, degree=1)
    options = {"penalty": [10, 20], "enrich": 2}
    own = fem.study(
        "square:2", space=space, coefficient=lambda x: np.where(x[:, 0] > 0.5, 9, 1), **options
    )
    named = fem.study("square:2", space="dg", coefficient="1 + 8*(x > 0.5)", **options)
    assert [row["bounds"] for row in own.rows] == [row["bounds"] for row in named.rows]
