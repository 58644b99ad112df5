"""The minimum of a convex quadratic inside the unit cube.

SciPy's bounded least squares does the same, but takes longer to import than a diode takes to fit.
"""

import numpy as np

from orchestrator.arrays import Floats, Mask

_EXCHANGES = 8


def bounded_minimum(matrix: Floats, slope: Floats, point: Floats) -> Floats:
    """The quadratic has that `slope` at `point`, and `matrix` for its second derivatives."""
    unbounded = point - np.linalg.solve(matrix, slope)
    if unbounded.min() >= 0 and unbounded.max() <= 1:
        return unbounded
    # The primal-dual active-set method changes all bounds at once. It is quick, but may go round in circles.
    low, high = (point <= 0) & (slope > 0), (point >= 1) & (slope < 0)
    for _ in range(_EXCHANGES):
        end, push = _on_face(matrix, slope, point, low, high)
        free = ~(low | high)
        now_low, now_high = (
            np.where(free, end < 0, low & (push > 0)),
            np.where(free, end > 1, high & (push < 0)),
        )
        if (now_low == low).all() and (now_high == high).all():
            return end
        low, high = now_low, now_high
    return _downhill(matrix, slope, point)


def _downhill(matrix: Floats, slope: Floats, point: Floats) -> Floats:
    """The primal active-set method changes one bound at a time, and never rises."""
    at, low, high = point, (point <= 0) & (slope > 0), (point >= 1) & (slope < 0)
    for _ in range(10 * len(point)):
        end, push = _on_face(matrix, slope, point, low, high)
        if len(beyond := np.flatnonzero((end < 0) | (end > 1))):
            shares = (end.clip(0, 1) - at)[beyond] / (end - at)[beyond]
            first = beyond[np.argmin(shares)]
            at = (at + shares.min() * (end - at)).clip(0, 1)
            low[first], high[first] = end[first] < 0, end[first] > 1
            continue
        at, inward = end, np.where(low, -push, np.where(high, push, 0.0))
        if inward.max() <= 0:
            break
        low[np.argmax(inward)] = high[np.argmax(inward)] = False
    return at


def _on_face(matrix: Floats, slope: Floats, point: Floats, low: Mask, high: Mask) -> tuple[Floats, Floats]:
    """The minimum with some coordinates at 0 and some at 1, and the slope there."""
    free = ~(low | high)
    step = np.where(low, -point, np.where(high, 1 - point, 0.0))
    rows = matrix[free]
    step[free] = np.linalg.solve(rows[:, free], -slope[free] - rows @ step)
    return np.where(free, point + step, high), slope + matrix @ step
