"""Norms over the errors of each target, and their weighted sum."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from orchestrator.arrays import Floats, Indices

NormName = Literal["clipped", "l1", "l2", "rms", "lp", "max"]


@dataclass(frozen=True)
class Norm:
    """`cauchy` and `pooled` (least-p over all targets at once) serve the search only."""

    name: NormName | Literal["cauchy", "pooled"] = "clipped"
    clip: float = 0.3873
    p: float = 2.0

    @property
    def power(self) -> float:
        return {"l1": 1.0, "lp": self.p, "pooled": self.p}.get(self.name, 2.0)

    def of(self, errors: Floats) -> float:
        """The norm of one target's errors."""
        count = len(errors)
        return float(Loss(self, np.zeros(count, np.intp), np.ones(count), np.ones(1)).value(errors))


@dataclass(frozen=True)
class Loss:
    """A norm over rows that are sorted by target. A sampled row `stands_for` the rows that were left out."""

    norm: Norm
    target: Indices
    stands_for: Floats
    target_weights: Floats

    @cached_property
    def _groups(self) -> tuple[Indices, Indices, Floats, Floats]:
        """Where each present target starts, each row's group and share of it, and the groups' weights."""
        present, starts, group = np.unique(self.target, return_index=True, return_inverse=True)
        share = self.stands_for / np.add.reduceat(self.stands_for, starts)[group]
        return starts, group, share, self.target_weights[present]

    @property
    def curvature(self) -> float:
        return max(self.norm.power - 1, 1.0)

    @property
    def minimax(self) -> Floats | None:
        return self.target_weights[self.target] if self.norm.name == "max" else None

    def relaxed(self) -> "Loss":
        if self.norm.name == "clipped":  # flat beyond the clip, where Cauchy's loss still slopes
            return replace(self, norm=Norm("cauchy", self.norm.clip / 2))
        if self.norm.name == "lp" and self.norm.p > 2:
            return replace(self, norm=Norm("rms"))
        return self.least_p(2) if self.norm.name == "max" else self

    def least_p(self, p: float) -> "Loss":
        return replace(self, norm=Norm("pooled", p=p))

    def value(self, residuals: Floats) -> Floats:
        if not len(self.target):
            return np.full(residuals.shape[:-1], np.nan)
        starts, group, share, weights = self._groups
        name, size = self.norm.name, np.abs(residuals)
        with np.errstate(over="ignore", invalid="ignore"):
            if name == "max":
                total = (size * weights[group]).max(axis=-1)
            elif name == "pooled":
                total = _power_mean(
                    size * weights[group], share / len(starts), starts[:1], 0 * group, self.norm.p
                )
                total = total[..., 0]
            elif name in ("rms", "lp"):
                total = _power_mean(size, share, starts, group, self.norm.power) @ weights
            elif name == "cauchy":
                total = self.norm.clip**2 * np.log1p((size / self.norm.clip) ** 2) @ (share * weights[group])
            else:
                capped = np.minimum(size, self.norm.clip) if name == "clipped" else size
                total = capped**self.norm.power @ (share * weights[group])
        return np.where(np.isnan(total), np.inf, total)

    def weights(self, residuals: Floats) -> Floats:
        starts, group, share, target_weights = self._groups
        name, power, size = self.norm.name, self.norm.power, np.abs(residuals)
        plain = share * target_weights[group]
        if name == "clipped":
            return plain * (size < self.norm.clip)
        if name == "cauchy":
            return plain / (1 + (size / self.norm.clip) ** 2)
        if name == "l2":
            return plain
        if name == "max":
            return self.least_p(2).weights(residuals)
        size = np.maximum(size, 1e-3 * size.mean() + 1e-150)  # below squares, a zero would weigh infinitely
        if name == "l1":
            return plain / (2 * size)
        if name == "pooled":
            mean, scale = float(self.value(residuals)) + 1e-150, target_weights[group]
            return share / len(starts) * scale**2 * (scale * size / mean) ** (power - 2) / (2 * mean)
        means = _power_mean(size, share, starts, group, power)[group]
        return plain * (size / means) ** (power - 2) / (2 * means)


def _power_mean(size: Floats, share: Floats, starts: Indices, group: Indices, p: float) -> Floats:
    """Each group's p-th root of the mean p-th power, scaled by its largest so that no power overflows."""
    largest = np.maximum.reduceat(size, starts, axis=-1) + 1e-300
    return largest * np.add.reduceat(share * (size / largest[..., group]) ** p, starts, axis=-1) ** (1 / p)
