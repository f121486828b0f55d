"""From options to all that is reported of a method, and its form in JSON, where None is ∞."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from absqopt import Bounds, Certificate, Check, Constants, Method
from absqopt.toolkit import SYMBOLS

from ..meshes.mesh import Mesh
from ..smoothers.computed import COMPUTED_SMOOTHERS
from .advice import remarks_on
from .options import MethodOptions
from .polynomial_space import PolynomialSpace


@dataclass(frozen=True)
class Report:
    """`options` hold the degree `enrich` wherever it plays a part."""

    options: MethodOptions
    space: PolynomialSpace
    dim: int  # of S, which a constraint makes smaller than the space
    constants: Constants
    best: Bounds | None
    figures: dict[str, tuple[str, float]]
    threshold: float | None
    threshold_proof: Certificate | None
    checks: dict[str, Check]
    remarks: list[str]

    def record(self) -> dict[str, Any]:
        record = {"dim": self.dim, **problem_record(self.space)}
        record |= constants_record(self.constants, self.best, self.threshold_proof)
        record |= {name: finite_or_none(value) for name, (_, value) in self.figures.items()}
        if self.threshold is not None:
            record["penalty_threshold"] = self.threshold
        record["checks"] = checks_record(self.checks)
        return record | ({"remarks": self.remarks} if self.remarks else {})


def report_on(
    options: MethodOptions, space: PolynomialSpace, method: Method, best: bool, certify: bool
) -> Report:
    """For the space and the method of these options."""
    # C_best comes first, since it shares factorisations with the start of the other bounds.
    c_best = method.setting.best_constant(certify=certify) if best else None
    constants = method.constants(certify=certify)
    checks = {
        "right_inverse": method.check_right_inverse(),
        "consistent": method.check_consistency(),
        "overconsistent": method.check_overconsistency(),
        **space.discretisation.checks(method),
    }
    is_enriched = best or "delta" in constants.bounds or options.smoother in COMPUTED_SMOOTHERS
    return Report(
        options.with_enrich_of(space) if is_enriched else options,
        space,
        int(method.setting.S.dim),
        constants,
        c_best,
        space.discretisation.figures(method),
        options.threshold_on(space),
        space.certified_threshold_of(options.form_on(space)) if certify else None,
        checks,
        remarks_on(options, space, constants, c_best, checks),
    )


def problem_record(space: PolynomialSpace) -> dict[str, Any]:
    return {"problem": space.problem.name, "equation": space.problem.equation}


def mesh_record(mesh: Mesh) -> dict[str, Any]:
    return {"cells": len(mesh.uncut.cells), "h": mesh.h, "gamma": mesh.gamma}


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def constants_record(
    constants: Constants, best: Bounds | None = None, threshold: Certificate | None = None
) -> dict[str, Any]:
    """`c_best` is the value on V_h, which is an upper bound; the others in `bounds` are lower."""
    record: dict[str, Any] = {name: finite_or_none(getattr(constants, name)) for name in SYMBOLS}
    bounds = dict(constants.bounds)
    if best is not None:
        record["c_best"], bounds["c_best"] = finite_or_none(best.upper), best
    record["bounds"] = {name: list(map(finite_or_none, pair)) for name, pair in bounds.items()}
    record["reason"] = constants.reason or None
    found = {**constants.certificates, "c_best": best, "penalty_threshold": threshold}
    if constants.certificates:
        record["certificates"] = {
            name: _certificate_record(entry)
            for name, entry in found.items()
            if isinstance(entry, Certificate)
        }
    return record


def _certificate_record(certificate: Certificate) -> dict[str, Any]:
    return {
        "proved": certificate.is_proved,
        "bounds": list(map(finite_or_none, certificate)),
        "defect": certificate.defect,
        "remark": certificate.remark or None,
    }


def checks_record(checks: Mapping[str, Check]) -> dict[str, Any]:
    return {
        name: {
            "holds": check.holds,
            "outcome": check.outcome,
            "defect": finite_or_none(check.defect),
            "tolerance": finite_or_none(check.tolerance),
        }
        for name, check in checks.items()
    }
