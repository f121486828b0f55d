"""Running a study."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from importlib.metadata import version

from absqopt import InputError
from absqopt.toolkit import memory_limit, progress, require_integer

from ..meshes.mesh import Mesh
from .cases import Case, mesh_hash, method_combinations, named_meshes, require_expression
from .cluster import on_cluster
from .compute import compute
from .journal import Journal
from .processes import Outcomes, in_processes
from .records import Record, identity
from .result import Study

MeshSource = str | os.PathLike[str] | Mesh
MOST_REFINEMENTS = 30  # 4³⁰ cells fit in no memory


def study(
    meshes: MeshSource | Iterable[MeshSource] | Mapping[str, MeshSource],
    *,
    refinements: int = 0,
    space: str = "cr",
    degree: int | Iterable[int] | None = None,
    smoother: str | Iterable[str] = "paper",
    averaging: str | Iterable[str] = "simplified",
    form: str | Iterable[str] = "symmetric",
    enrich: int | None = None,
    penalty: float | None = None,
    sweeps: int | None = None,
    best: bool = False,
    certify: bool = False,
    exact: str | None = None,
    merge_points: bool = False,
    keep_slits: bool = False,
    results: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Study:
    """The constants of each combination of the listed options, on each mesh and its refinements.

    A mesh is a `Mesh` or what `read_mesh` takes; a mapping gives the meshes names. Each is refined
    0, ..., `refinements` times. The options from `space` to `certify` are those of
    `absqopt constants`; `penalty` goes to the symmetric form and `sweeps` to "relaxed". `exact` is
    an expression for a solution u, and adds errors and observed orders.

    Each finished case is appended to the JSON Lines file `results`, and those already there are
    not computed again, unless they failed. Bad options raise `InputError` before anything is
    computed. A case that fails raises nothing: see `Study.failed`.

    Cases are computed in this process, or in `jobs` worker processes, or on the Dask cluster whose
    `scheduler` has the given address.
    """
    refinements = require_integer("the number of refinements", refinements, 0)
    if refinements > MOST_REFINEMENTS:
        raise InputError(f"no memory holds a mesh that is refined {refinements} times")
    _check_resources(jobs, scheduler)
    methods = method_combinations(space, degree, smoother, averaging, form, enrich, penalty, sweeps)
    named = named_meshes(meshes, merge_points, keep_slits)
    if exact is not None:
        require_expression(exact, named.values())
    hashes = {name: mesh_hash(mesh) for name, mesh in named.items()}
    cases = [
        Case(name, mesh, hashes[name], level, method, bool(best), bool(certify), exact)
        for method in methods
        for name, mesh in named.items()
        for level in range(refinements + 1)
    ]
    keys = [identity(case.record()) for case in cases]
    with ExitStack() as stack:
        journal = None if results is None else stack.enter_context(closing(Journal(results)))
        known = {identity(record): record for record in journal.records} if journal else {}
        done = {key for key, record in known.items() if record["failure"] is None}
        missing = {key: case for key, case in zip(keys, cases, strict=True) if key not in done}
        # What failed before comes last, and small cases first: a kill then costs the least.
        order = sorted(missing, key=lambda key: (key in known, missing[key].refinements))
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
    records = [known[key] | {"mesh": case.name} for key, case in zip(keys, cases, strict=True)]
    _warn_of_other_releases(records)
    return Study._of(records, reused=sum(key in done for key in keys))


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
            stacklevel=3,
        )
