"""From options to all that is reported of a method, and its form in JSON, where None is ∞."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from textwrap import fill
from typing import Any, Self

from absqopt import Bounds, Certificate, Check, Constants, Method
from absqopt.toolkit import SYMBOLS, Rows, format_number, text_table

from ..meshes.mesh import Mesh
from ..smoothers.computed import COMPUTED_SMOOTHERS
from .advice import remarks_on
from .options import MethodOptions
from .polynomial_space import PolynomialSpace

NOTE_WIDTH = 100


@dataclass(frozen=True)
class Report:
    """Every method has the first four. A finite element method can have the others."""

    dim: int
    constants: Constants
    best: Bounds | None
    checks: dict[str, Check]
    figures: dict[str, tuple[str, float]] = field(default_factory=dict)
    threshold: float | None = None
    threshold_proof: Certificate | None = None
    remarks: Sequence[str] = ()

    @classmethod
    def of(cls, method: Method, best: bool, certify: bool) -> Self:
        # C_best comes first, since it shares factorisations with the start of the other bounds.
        c_best = method.setting.best_constant(certify=certify) if best else None
        constants = method.constants(certify=certify)
        checks = {
            "right_inverse": method.check_right_inverse(),
            "consistent": method.check_consistency(),
            "overconsistent": method.check_overconsistency(),
        }
        return cls(int(method.setting.S.dim), constants, c_best, checks)

    def record(self) -> dict[str, Any]:
        record = constants_record(self.constants, self.best, self.threshold_proof)
        record |= {name: finite_or_none(value) for name, (_, value) in self.figures.items()}
        if self.threshold is not None:
            record["penalty_threshold"] = self.threshold
        record["checks"] = checks_record(self.checks)
        return {"dim": self.dim} | record | ({"remarks": self.remarks} if self.remarks else {})

    def text(self, heading: Rows) -> str:
        if self.threshold is not None:
            value, proof = format_number(self.threshold), self.threshold_proof
            heading = [*heading, ("penalty threshold", proof.beside(value) if proof else value)]
        values = [*self.constants.table_rows()]
        values += [] if self.best is None else [("C_best", str(self.best))]
        values += [(label, format_number(value)) for label, value in self.figures.values()]
        verdicts = [(check.statement, check.verdict()) for check in self.checks.values()]
        notes = [fill(f"Note: {x}.", NOTE_WIDTH, break_on_hyphens=False) for x in self.remarks]
        return "\n\n".join([*map(text_table, (heading, values, verdicts)), *notes])


def report_on(
    options: MethodOptions, space: Any, method: Method, best: bool, certify: bool
) -> tuple[Report, MethodOptions]:
    """On the space and the method of these options, which come back with `enrich` if it counts."""
    report = Report.of(method, best, certify)
    checks = report.checks | space.discretisation.checks(method)
    threshold = options.threshold_on(space)
    is_proved = certify and threshold is not None
    report = replace(
        report,
        checks=checks,
        figures=space.discretisation.figures(method),
        threshold=threshold,
        threshold_proof=space.certify_penalty_threshold() if is_proved else None,
        remarks=remarks_on(options, space, report.constants, report.best, checks),
    )
    if best or "delta" in report.constants.bounds or options.smoother in COMPUTED_SMOOTHERS:
        options = options.with_enrich_of(space)
    return report, options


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
