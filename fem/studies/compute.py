"""Computing one case."""

import contextlib
import dataclasses
import warnings

from absqopt import ConvergenceError, InputError, Method

from ..methods.options import mesh_of
from ..methods.own_code import OwnCodeError, showing_own_lines
from ..methods.report import finite_or_none, mesh_record, problem_record, report_on
from .cases import Case, Requests
from .records import ERRORS, Record


def compute(case: Case) -> Record:
    """The record of the case, with its warnings, or with the cause of its failure."""
    record = case.record()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        try:
            with showing_own_lines() if case.method.own_code() else contextlib.nullcontext():
                _fill(record, case)
        except OwnCodeError as error:
            record |= {"failure": str(error), "failed_in_own_code": True}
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
    options, requests = case.method, case.requests
    refined = case.mesh.refined(case.refinements)
    record |= mesh_record(mesh_of(refined))
    options.require_room(refined, requests.best)
    space = options.space_on(refined)
    record |= {"dim": int(space.dim), "element": space.name, **problem_record(space)}
    if case.problem_hash is not None:
        record |= space.problem.figures()
    method = options.method_on(space)
    # First, because a u that is refused should not wait for the eigenvalues.
    errors = {} if requests.exact is None else _errors(method, requests.exact, requests)
    report, settled = report_on(options, space, method, requests.best, requests.certify)
    used = settled.used_on(space)
    if not isinstance(options.space, str):
        used["degree"] = options.degree or space.degree
    used["sweeps"] = space.default_sweeps(options.smoother) if options.sweeps is None else None
    # What stood in for the options that were not given. Another release may choose otherwise.
    defaults = {k: x for k, x in used.items() if x is not None and x != record["options"][k]}
    record |= report.record() | errors | {"defaults": defaults}


def _errors(method: Method, u: str, requests: Requests) -> Record:
    """Without a ratio where it is undefined, since None would mean infinity."""
    # SymPy is slow to import, and most workers never need it.
    from ..solving.loads import LoadOf
    from ..solving.solution import solve

    boundary_values = u if requests.boundary_values else None
    pressure = {} if requests.pressure is None else {"pressure": requests.pressure}
    U = solve(method, LoadOf(u, **pressure), boundary_values=boundary_values)
    values = dataclasses.asdict(U.errors(u, **pressure))
    return {k: finite_or_none(values[k]) for k in ERRORS if values.get(k) is not None}
