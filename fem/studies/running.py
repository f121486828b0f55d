"""Running a study."""

import os
import pickle
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from importlib.metadata import version
from typing import Any

from absqopt import InputError
from absqopt.toolkit import MEMORY_VARIABLE, memory_limit, progress, require_integer

from ..meshes.mesh import Mesh
from ..methods.option_table import OPTIONS
from ..methods.options import MethodOptions, mesh_of
from ..methods.own_code import UNKNOWN
from ..problems.problem import Problem
from .cases import Case, cases_of, named_meshes, require_expressions
from .cluster import on_cluster
from .combinations import combinations
from .compute import compute
from .journal import Journal
from .processes import Outcomes, in_processes
from .records import Record, identity
from .result import Study, study_of

MeshSource = str | os.PathLike[str] | Mesh | Problem
NameOrCode = str | Callable[..., Any]
MOST_REFINEMENTS = 30  # 4³⁰ cells fit in no memory
MOST_CELLS = 10**10


def study(
    meshes: MeshSource | Iterable[MeshSource] | Mapping[str, MeshSource],
    *,
    refinements: int = 0,
    space: NameOrCode | Iterable[NameOrCode] = "cr",
    degree: int | Iterable[int] | None = None,
    smoother: NameOrCode | Iterable[NameOrCode] | None = None,
    averaging: str | Iterable[str] = "simplified",
    form: str | Iterable[str] | None = None,
    enrich: int | None = None,
    penalty: float | Iterable[float] | None = None,
    sweeps: int | None = None,
    problem: str | None = None,
    coefficient: Any = None,
    neumann: Any = None,
    poisson_ratio: Any = None,
    viscosity: Any = None,
    lame: Any = None,
    young: Any = None,
    plane_stress: bool = False,
    simply_supported: Any = None,
    free: Any = None,
    best: bool = False,
    certify: bool = False,
    exact: str | None = None,
    pressure: str | None = None,
    boundary_values: str | None = None,
    merge_points: bool = False,
    keep_slits: bool = False,
    labels: str | Sequence[str] | None = None,
    results: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """The constants of each combination of the listed options, on each mesh and its refinements.

    - `meshes`: each is a `Mesh`, what `read_mesh` takes, or a problem. A mapping gives them names.
    - `refinements`: each mesh is refined 0, ..., `refinements` times.
    - `space`: a name as in `absqopt constants`, "FILE.py:NAME", or a function that makes a space
      from a mesh or a problem. It gets `degree` and `penalty` if it has parameters of these names.
    - `smoother`: a name, "FILE.py:NAME", or a function of a space.
    - `degree`, `averaging`, `form`, `enrich`, `problem`, `best`, `certify`: as in
      `absqopt constants`. With several spaces, a value goes to those that it fits.
    - `penalty`: goes to an interior penalty space, or else to the symmetric form.
    - `sweeps`: goes to "relaxed" and "projected".
    - `coefficient`, `neumann`, `poisson_ratio`, `viscosity`, `lame`, `young`, `plane_stress`,
      `simply_supported`, `free`: as for `Poisson`, `Plate`, `Stokes` and `Elasticity`, but no
      arrays over cells or faces. An option of the material may be a list of such values.
    - `exact`: an expression for a solution u, such as "[x, -y]" for a vector. It adds errors and
      observed orders.
    - `pressure`: an expression for the pressure that goes with u in Stokes flow.
    - `boundary_values`: "exact" takes the boundary values and fluxes from u.
    - `merge_points`, `keep_slits`, `labels`: as for `read_mesh`. `labels` go to the files.
    - `results`: a JSON Lines file. Each finished case is appended to it, and those already there
      are not computed again, unless they failed.
    - `jobs`, `scheduler`: compute in so many worker processes, or on the Dask cluster with this
      address, and not in this process.

    Bad options raise `InputError` before anything is computed. A case that fails raises nothing:
    see `Study.failed`.

    >>> import fem
    >>> layers = "1 + 9999*(x > 0.5)"
    >>> study = fem.study("square:4", coefficient=layers, averaging=["mean", "weighted"])
    >>> [round(row["c_qopt"], 1) for row in study.rows]
    [53.2, 2.0]
    """
    given = {name: value for name, value in locals().items() if name in OPTIONS}
    refinements = require_integer("the number of refinements", refinements, 0)
    if refinements > MOST_REFINEMENTS:
        raise InputError(f"no memory holds a mesh that is refined {refinements} times")
    _check_resources(jobs, scheduler)
    named = named_meshes(meshes, labels, merge_points=merge_points, keep_slits=keep_slits)
    require_expressions(exact, pressure, boundary_values, named.values())
    requests = {"best": bool(best), "certify": bool(certify), "exact": exact}
    requests |= {"boundary_values": boundary_values, "pressure": pressure}
    cases = list(cases_of(named, refinements, combinations(given, named), requests))
    methods = [case.method for case in cases]
    _check_own_code(methods, is_stored=results is not None, is_sent=bool(jobs or scheduler))
    return _run(cases, results, jobs, scheduler)


def _run(
    cases: Sequence[Case],
    results: str | os.PathLike[str] | None,
    jobs: int | None,
    scheduler: str | None,
) -> Study:
    keys = [identity(case.record) for case in cases]
    with ExitStack() as stack:
        journal = None if results is None else stack.enter_context(closing(Journal(results)))
        known = {identity(record): record for record in journal.records} if journal else {}
        done = {key for key, record in known.items() if record["failure"] is None}
        missing = {key: case for key, case in zip(keys, cases, strict=True) if key not in done}
        for case in missing.values():  # the others may come from a larger machine
            _require_room(case, is_here=scheduler is None)
        # What failed before comes last, and small cases first: a kill then costs the least.
        order = sorted(missing, key=lambda key: (key in known, missing[key].record["refinements"]))
        outcomes = _outcomes([missing[key] for key in order], jobs, scheduler)
        stack.enter_context(closing(outcomes))
        bar = stack.enter_context(progress(None, "cases", len(missing)))
        for record in outcomes:
            if record is not None:
                if journal:
                    journal.append(record)
                known[identity(record)] = record
            bar.miniters = 0  # keeps the clock running during a long case
            bar.update(int(record is not None))
    records = [known[key] | case.names() for key, case in zip(keys, cases, strict=True)]
    _warn_of_other_releases(records)
    return study_of(records, reused=sum(key in done for key in keys))


def _check_resources(jobs: int | None, scheduler: str | None) -> None:
    memory_limit()
    if jobs is not None:
        require_integer("the number of jobs", jobs, 1)
    if scheduler is None:
        return
    if jobs is not None:
        raise InputError("give either jobs or a scheduler, not both")
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"a scheduler is an address such as tcp://HOST:8786, not {scheduler!r}")


def _check_own_code(methods: Sequence[MethodOptions], is_stored: bool, is_sent: bool) -> None:
    for code in dict.fromkeys(code for method in methods for code in method.own_code()):
        if is_sent:
            pickle.dumps(code)  # refuses what cannot be sent
        if is_stored and code.digest.startswith(UNKNOWN):
            warnings.warn(
                f"{code} may depend on files or objects that cannot be hashed, so its cases are "
                "computed again in every run",
                stacklevel=3,
            )


def _require_room(case: Case, is_here: bool) -> None:
    name, level = case.record["mesh"], case.record["refinements"]
    if not is_here and MEMORY_VARIABLE not in os.environ:
        # The workers' memory is not known, so only what no machine holds is refused.
        if len(mesh_of(case.mesh).cells) * 4**level > MOST_CELLS:
            raise InputError(f"no memory holds {name} refined {level} times")
        return
    try:
        case.method.require_room(case.mesh, case.record["options"]["best"], level)
    except InputError as error:
        raise InputError(f"{name}{f' refined {level} times' if level else ''}: {error}") from None


def _outcomes(cases: Sequence[Case], jobs: int | None, scheduler: str | None) -> Outcomes:
    if scheduler is not None and cases:
        yield from on_cluster(cases, scheduler)
    elif jobs is not None:
        yield from in_processes(cases, jobs)
    else:
        yield from map(compute, cases)


def _warn_of_other_releases(records: Sequence[Record]) -> None:
    others = {record["package_version"] for record in records} - {version("absqopt")}
    if others:
        warnings.warn(
            f"some results were computed by absqopt {', '.join(sorted(others))}, "
            f"not by this release, {version('absqopt')}",
            stacklevel=4,
        )
