import warnings

import pytest

import absqopt


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def doubtful(monkeypatch):
    """Every computation of constants in this process warns."""
    constants = absqopt.Method.constants

    def warning_constants(method, **options):
        warnings.warn("few digits are right", absqopt.AccuracyWarning, stacklevel=1)
        return constants(method, **options)

    monkeypatch.setattr(absqopt.Method, "constants", warning_constants)
