"""Computing one case."""

import warnings

from absqopt import ConvergenceError, InputError, Method

from ..methods.report import constants_record, finite_or_none
from .cases import Case
from .records import ERRORS, Record


def compute(case: Case) -> Record:
    """The record of the case, with its warnings, or with the cause of its failure."""
    record = case.record()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        try:
            _fill(record, case)
        except (InputError, ConvergenceError) as error:
            record["failure"] = str(error)
        except MemoryError:
            record["failure"] = "the machine ran out of memory"
        except Exception as error:
            record["failure"] = f"{type(error).__name__}: {error}"
    record["warnings"] = list(dict.fromkeys(str(warning.message) for warning in caught))
    return record


def _fill(record: Record, case: Case) -> None:
    """Step by step, so that a failed case still says how large it was."""
    mesh = case.mesh.refined(case.refinements)
    record |= {"cells": len(mesh.cells), "h": mesh.h, "gamma": mesh.gamma}
    space = case.method.space_on(mesh)
    record["dim"] = int(space.dim)
    method = case.method.method_on(space)
    # First, because a u that is refused should not wait for the eigenvalues.
    errors = {} if case.exact is None else _errors(method, case.exact)
    constants = method.constants(certify=case.certify)
    results = constants_record(constants, method.setting.best_constant() if case.best else None)
    used = results["defaults"] = {}  # another release may choose others
    if case.best or "delta" in constants.bounds or case.method.smoother in ("relaxed", "optimal"):
        used["enrich"] = space.enrichment(None)
    if case.method.smoother == "relaxed":
        used["sweeps"] = space.default_sweeps
    record |= results | errors


def _errors(method: Method, u: str) -> Record:
    """Without a ratio where it is undefined, since None would mean infinity."""
    # SymPy is slow to import, and most workers never need it.
    from ..solving.loads import LoadOf
    from ..solving.solution import solve

    errors = solve(method, LoadOf(u)).errors(u)
    values = {name: getattr(errors, name) for name in ERRORS}
    return {name: finite_or_none(value) for name, value in values.items() if value is not None}
