from pathlib import Path

import pytest

DOUBTFUL = """
import warnings, absqopt
def doubtful(space):
    warnings.warn("few digits are right", absqopt.AccuracyWarning)
    return space.operators().E_p
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def doubtful(empty_folder):
    """A smoother that warns."""
    Path("own.py").write_text(DOUBTFUL)
    return "own.py:doubtful"
