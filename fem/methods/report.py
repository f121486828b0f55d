"""Constants as plain data for JSON, where None stands for infinity."""

import math
from collections.abc import Mapping
from typing import Any

from absqopt import Bounds, Certificate, Check, Constants
from absqopt.toolkit import SYMBOLS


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
        name: {"holds": check.holds, "defect": check.defect, "tolerance": check.tolerance}
        for name, check in checks.items()
    }
