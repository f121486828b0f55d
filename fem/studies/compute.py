"""Computing one case."""

import contextlib
import copy
import dataclasses
import warnings

from absqopt import ConvergenceError, InputError, Method

from ..meshes.listing import MeshWarning
from ..methods.options import mesh_of
from ..methods.own_code import OwnCodeError, showing_own_lines
from ..methods.report import finite_or_none, mesh_record, problem_record, report_on
from ..output import Note
from .cases import Case
from .records import ERRORS, Record


def compute(case: Case) -> Record:
    """The record of the case, with its warnings, or with the cause of its failure."""
    record = copy.deepcopy(case.record)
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
    notes = {str(x.message) for x in caught if issubclass(x.category, MeshWarning | Note)}
    return record | ({"notes": sorted(notes)} if notes else {})


def _fill(record: Record, case: Case) -> None:
    """Step by step, so that a failed case still says how large it was."""
    options, asked = case.method, record["options"]
    refined = case.mesh.refined(record["refinements"])
    record |= mesh_record(mesh_of(refined))
    options.require_room(refined, asked["best"])
    space = options.space_on(refined)
    record |= {"dim": int(space.dim), "element": space.name, **problem_record(space)}
    if "problem_hash" in asked:
        record |= space.problem.figures()
    method = options.method_on(space)
    # First, because a u that is refused should not wait for the eigenvalues.
    errors = {} if asked["exact"] is None else _errors(method, asked)
    report, settled = report_on(options, space, method, asked["best"], asked["certify"])
    used = settled.used_on(space)
    if not isinstance(options.space, str):
        used["degree"] = options.degree or space.degree
    used["sweeps"] = space.default_sweeps(options.smoother) if options.sweeps is None else None
    # What stood in for the options that were not given. Another release may choose otherwise.
    defaults = {k: x for k, x in used.items() if x is not None and x != asked[k]}
    record |= report.record() | errors | {"defaults": defaults}


def _errors(method: Method, asked: Record) -> Record:
    """Without a ratio where it is undefined, since None would mean infinity."""
    # SymPy is slow to import, and most workers never need it.
    from ..solving.loads import LoadOf
    from ..solving.solution import solve

    u, pressure = asked["exact"], {"pressure": asked["pressure"]} if "pressure" in asked else {}
    boundary_values = u if "boundary_values" in asked else None
    U = solve(method, LoadOf(u, **pressure), boundary_values=boundary_values)
    values = dataclasses.asdict(U.errors(u, **pressure))
    return {k: finite_or_none(values[k]) for k in ERRORS if values.get(k) is not None}
