"""The least largest residual, by linear programs on the epigraph within a trust region."""

import numpy as np

from orchestrator.arrays import Floats
from orchestrator.search.descent import Steps, differences, probes

_RADII = np.array([3.0, 1.0, 0.2])


class Minimax:
    """Minimises t subject to -t <= w r(x) <= t, with r linearised anew at each step (Madsen's method)."""

    def __init__(self, point: Floats, weights: Floats) -> None:
        self.point = point
        self.value = np.inf
        self._weights = weights

    def run(self, jacobians: int = 60, tolerance: float = 1e-5) -> Steps:
        residuals = (yield self.point[None])[0] * self._weights
        self.value = float(np.abs(residuals).max())
        radius, slow = 0.03, 0
        for _ in range(jacobians):
            if slow >= 2 or not 0 < self.value < np.inf:
                return
            points, steps = probes(self.point, np.ones(len(self.point), bool))
            jacobian = differences((yield points) * self._weights, residuals, steps)
            radii = np.minimum(radius * _RADII, 1)
            points = np.array([self._solve(jacobian, residuals, reach) for reach in radii])
            found = (yield points) * self._weights
            # A second program with what the linear model missed keeps the step on a curved ridge.
            missed = np.nan_to_num(found - (points - self.point) @ jacobian.T)
            bent = np.array([self._solve(jacobian, *pair) for pair in zip(missed, radii, strict=True)])
            points, found = np.vstack([points, bent]), np.vstack([found, (yield bent) * self._weights])
            values = np.nan_to_num(np.abs(found).max(axis=1), nan=np.inf)
            best = int(np.argmin(values))
            gain = 1 - values[best] / self.value
            if gain > 0:
                self.point, residuals, self.value = points[best], found[best], float(values[best])
                radius = float(radii[best % len(radii)])
            else:
                radius /= 25
            slow = slow + 1 if gain < tolerance else 0

    def _solve(self, jacobian: Floats, residuals: Floats, radius: float) -> Floats:
        from scipy.optimize import linprog  # slow to import, and only this norm needs it

        # Rows that no step within the radius can make the largest are left out.
        reach = radius * np.abs(jacobian).sum(axis=1)
        rows = np.abs(residuals) + reach >= (np.abs(residuals) - reach).max()
        matrix, offset = jacobian[rows] * radius / self.value, residuals[rows] / self.value
        level = -np.ones((len(offset), 1))
        low, high = np.maximum(-self.point / radius, -1), np.minimum((1 - self.point) / radius, 1)
        solved = linprog(
            c=np.append(np.zeros(len(self.point)), 1),
            A_ub=np.block([[matrix, level], [-matrix, level]]),
            b_ub=np.concatenate([-offset, offset]),
            bounds=[*zip(low, high, strict=True), (0, None)],
        )
        return np.clip(self.point + radius * solved.x[:-1], 0, 1) if solved.success else self.point
