"""Integrals over regions, each with an estimate of its error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from absqopt import InputError
from absqopt.toolkit import progress

from ...expressions.fields import Field
from ...meshes.geometry import EPSILON
from .regions import Regions
from .sampling import CHUNK_POINTS, Sample, rule_pair, sample
from .tolerances import LARGEST_BOUND

CHUNK_INTERVALS = 2**13


class Integrand:
    """Several components, each made from the data `field` and polynomials of `degree`."""

    what: str
    field: Field
    degree: int

    def evaluate(self, data: Sample, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The means [rule, region, component], and bounds [region, component] for their change
        if each component of the data changes by up to `hidden[region]`."""
        raise NotImplementedError

    def scales(self, moduli: np.ndarray) -> np.ndarray:
        """What errors are relative to, given the integrals of the components' moduli."""
        return np.max(moduli)

    def needed(self, cells: np.ndarray) -> np.ndarray | bool:
        """Which components matter in these cells. The others are taken as 0."""
        return True


@dataclass(frozen=True)
class Estimates:
    """Integrals over `regions`.

    - `values`, `errors`: by region and component. The errors are those that subdivision reduces.
    - `noise`: the errors from rounding, which it does not reduce.
    - `hidden`: by region, the size of what the samples may miss; infinite near a singularity.
    """

    regions: Regions
    values: np.ndarray
    errors: np.ndarray
    hidden: np.ndarray
    noise: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> Estimates:
        arrays = self.values, self.errors, self.hidden, self.noise
        return Estimates(self.regions[chosen], *(array[chosen] for array in arrays))

    def __add__(self, other: Estimates) -> Estimates:
        return Estimates(
            self.regions + other.regions,
            np.concatenate([self.values, other.values]),
            np.concatenate([self.errors, other.errors]),
            np.concatenate([self.hidden, other.hidden]),
            np.concatenate([self.noise, other.noise]),
        )


def estimate(integrand: Integrand, regions: Regions, blur: float) -> Estimates:
    field, rules = integrand.field, rule_pair(regions.dim, integrand.degree)
    hidden = _wildness(field, regions, blur)
    step = max(CHUNK_POINTS // len(rules.points), 1)
    values, errors, noise = [], [], []
    for start in progress(range(0, len(regions), step), "quadrature"):
        chunk, unseen = regions[start : start + step], hidden[start : start + step]
        with np.errstate(all="ignore"):
            data = sample(field, chunk, rules, integrand.what)
            if field.is_opaque:
                unseen += rules.scouts.findings(field, chunk, data.values, blur)
            means, changes = integrand.evaluate(data, np.where(np.isinf(unseen), 0, unseen))
            fine, coarse = means * chunk.measures[:, None]
            needed = integrand.needed(chunk.cells)
            # The needed components may be far smaller than the others, whose rounding they share.
            rounding = chunk.noise[:, None] * np.abs(fine)
            if needed is not True:
                rounding += EPSILON * np.abs(fine * ~needed).max(axis=1, keepdims=True)
            differences = np.abs(fine - coarse)
            bounds = np.fmin(changes * chunk.measures[:, None], LARGEST_BOUND)
            values.append(fine * needed)
            errors.append(((differences - rounding).clip(0) + bounds) * needed)
            noise.append(rounding * needed)
        if not np.isfinite(differences).all():
            raise InputError(f"{integrand.what} is not integrable, or too large for a double")
    return Estimates(regions, np.vstack(values), np.vstack(errors), hidden, np.vstack(noise))


def _wildness(field: Field, regions: Regions, blur: float) -> np.ndarray:
    chunks = (regions[k : k + CHUNK_INTERVALS] for k in range(0, len(regions), CHUNK_INTERVALS))
    return np.concatenate([field.wildness(chunk.corners, chunk.cores(blur)) for chunk in chunks])
