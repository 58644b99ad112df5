"""One side of a sweep becomes a few hundred trusted points, each with its uncertainty."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter
from scipy.optimize import isotonic_regression

from orchestrator.arrays import Floats, Indices

MEDIAN_TO_SIGMA = 1.4826
"""A normal variable's standard deviation over the median of its magnitude."""
LEAST_BREAKDOWN = 2.0
"""V. A jump in the reverse current below this is a bad reading, not breakdown."""


@dataclass(frozen=True)
class Branch:
    """Magnitudes of voltage (ascending) and current on one side of 0 V, all clear of the noise."""

    x: Floats
    z: Floats
    sigma: Floats
    """The standard deviation of ln z."""
    outliers: int = 0
    clipped: int = 0
    """Readings dropped because they sit at the source's current limit."""
    least_slope: float = 0.0
    """How steep ln z must be before the first point, in 1/V, for the reading before it to be noise."""


def clean(x: Floats, z: Floats, floor: float, forward: bool) -> Branch:
    """Average near neighbours, then drop what is under the noise, clipped or out of line."""
    clipped = _at_compliance(x, z, floor)
    if x.size == clipped:
        return Branch(x[:0], z[:0], z[:0])
    x, z, count = _bins(x[: x.size - clipped], z[: x.size - clipped], floor)
    # Averaging beats noise but not drift and rounding, so nothing under one floor is trusted.
    clear = z > floor * np.maximum(3 / np.sqrt(count), 1)
    start = int(np.argmin(np.concatenate([[0], np.cumsum(np.where(clear, 1, -2))])))
    chosen = np.flatnonzero(clear[start:]) + start
    # A coarse sweep may catch breakdown with a single reading; that one must be beyond doubt.
    lone = chosen.size == 1 and z[-1] > 100 * floor and (forward or x[-1] > LEAST_BREAKDOWN)
    if chosen.size < 2 and not lone:
        return Branch(x[:0], z[:0], z[:0], clipped=clipped)
    last_quiet = x[start - 1] if start else -np.inf
    outliers = x.size - start - chosen.size
    x, y, additive = x[chosen], np.log(z[chosen]), floor / np.sqrt(count[chosen]) / z[chosen]
    kept = _rising(x, y, np.maximum(additive, np.minimum(_scatter(x, y), 0.1)))
    kept = kept[_unspiked(x[kept], y[kept], additive[kept])]
    while kept.size > 5 and _ends_in_spike(x[kept], y[kept], additive[kept], forward):
        kept = kept[:-1]
    if kept.size > 5 and _starts_in_dip(x[kept], y[kept], additive[kept]):
        kept = kept[1:]
    outliers += x.size - kept.size
    x, y = x[kept], y[kept]
    least_slope = max(float((y[0] - np.log(3 * floor)) / (x[0] - last_quiet)), 0.0)
    return Branch(x, np.exp(y), np.maximum(additive[kept], _scatter(x, y)), outliers, clipped, least_slope)


def _at_compliance(x: Floats, z: Floats, floor: float) -> int:
    """How many last readings are level at the top, straight after a steep rise."""
    if z.size < 8 or z[-1] < 1000 * floor:
        return 0
    first = z.size - int(np.argmax(np.abs(z[::-1] / z[-1] - 1) > 1e-3))
    if not 3 <= z.size - first <= z.size - 4:
        return 0
    before = max(first - max(3, (z.size - first) // 4), 0)
    rise, run = z[-1] - z[before], x[first] - x[before]
    # Saturation levels off too, but gradually and from a slope under that of a resistor.
    steep = rise * x[first] > 0.9 * z[-1] * run and x[first] > 0.25
    level = rise * (x[-1] - x[first]) > 0.02 * z[-1] * run
    return z.size - first if steep and level else 0


def _bins(x: Floats, z: Floats, floor: float) -> tuple[Floats, Floats, Floats]:
    """Robust means of readings that are within about 10 % in current and in voltage, and their counts."""
    level = np.arcsinh(median_filter(z, size=5, mode="nearest") / (3 * floor))
    level = isotonic_regression(level).x
    step = max(0.1, float(np.ptp(level)) / 250)
    distance = level / step + 8 * np.arcsinh(x / 0.03) + 80 * x / x[-1]
    repeats = np.flatnonzero(np.diff(x, prepend=-np.inf) > 1e-9 * x[-1])
    label = np.floor(np.add.reduceat(distance, repeats) / np.diff(repeats, append=x.size))
    edges = repeats[np.flatnonzero(np.diff(label)) + 1]
    rows = []
    for xs, zs in zip(np.split(x, edges), np.split(z, edges), strict=True):
        away = np.abs(zs - np.median(zs))
        ordinary = away <= 4 * max(MEDIAN_TO_SIGMA * np.median(away), floor)
        rows.append((xs[ordinary].mean(), zs[ordinary].mean(), ordinary.sum()))
    mean_x, mean_z, count = np.array(rows).T
    return mean_x, mean_z, count


def _scatter(x: Floats, y: Floats) -> Floats:
    """The local noise of y, from fourth divided differences, which a smooth curve hardly enters."""
    if x.size < 10:
        return np.zeros_like(y)
    xs, ys = sliding_window_view(np.log(x), 5), sliding_window_view(y, 5)
    weights = 1 / np.prod(xs[:, :, None] - xs[:, None, :] + np.eye(5), axis=2)
    residuals = np.abs(np.sum(weights * ys, axis=1)) / np.linalg.norm(weights, axis=1)
    return MEDIAN_TO_SIGMA * np.pad(median_filter(residuals, size=21, mode="mirror"), 2, mode="edge")


def _rising(x: Floats, y: Floats, sigma: Floats) -> Indices:
    """The most points that rise within their noise; of equally many, those that rise most evenly."""
    score, previous = np.ones(x.size), np.full(x.size, -1)
    for k in range(1, x.size):
        rise = y[k] - y[:k]
        roughness = rise**2 / (k - np.arange(k))
        gain = score[:k] + 1 - roughness / (1 + roughness) / x.size
        gain[rise < -(3 * np.hypot(sigma[k], sigma[:k]) + 0.02)] = 0
        best = int(np.argmax(gain))
        if gain[best] > 1:
            score[k], previous[k] = gain[best], best
    path = [int(np.argmax(score))]
    while previous[path[-1]] >= 0:
        path.append(int(previous[path[-1]]))
    return np.array(path[::-1])


def _unspiked(x: Floats, y: Floats, additive: Floats) -> Indices:
    """Drop points that bend the curve one way while both neighbours bend it back. A knee does not."""
    kept = np.arange(x.size)
    while kept.size >= 7:
        xs, ys = x[kept], y[kept]
        share = (xs[1:-1] - xs[:-2]) / (xs[2:] - xs[:-2])
        off_chord = ys[1:-1] - (1 - share) * ys[:-2] - share * ys[2:]
        here, left, right = off_chord[1:-1], off_chord[:-2], off_chord[2:]
        noise = np.maximum(additive[kept], np.minimum(_scatter(xs, ys), 0.05))[2:-2]
        bent_back = np.minimum(-left * np.sign(here), -right * np.sign(here)) > 0.1 * np.abs(here)
        excess = np.where(bent_back, np.abs(here) / (5 * noise + 0.03), 0)
        if excess.max() <= 1:
            break
        kept = np.delete(kept, np.argmax(excess) + 2)
    return kept


def _starts_in_dip(x: Floats, y: Floats, additive: Floats) -> bool:
    """Whether the first point, next to 0 V, lies far under the trend. No knee is that close to zero."""
    trend = max(float(np.median(np.diff(y[1:5]) / np.diff(x[1:5]))), 0.0)
    expected = trend * (x[1] - x[0]) + np.log(x[1] / x[0])
    return bool(x[0] < 0.25 and y[1] - y[0] > 2 * expected + 5 * additive[0])


def _ends_in_spike(x: Floats, y: Floats, additive: Floats, forward: bool) -> bool:
    """Whether the last point leaps above the trend. It would set the slope of all that lies beyond."""
    trend = max(float(np.median(np.diff(y[-5:-1]) / np.diff(x[-5:-1]))), 0.0)
    if not forward and x[-1] > LEAST_BREAKDOWN and trend * x[-1] < 3:
        return False  # a leap out of mere leakage is the onset of breakdown
    noise = max(additive[-2], min(_scatter(x, y)[-1], 0.1))
    return bool(y[-1] - y[-2] > 3 * trend * (x[-1] - x[-2]) + 5 * noise + 0.03 and _has_settled(x, y))


def _has_settled(x: Floats, y: Floats) -> bool:
    """Whether the slope before the last point has stopped growing, as it has once a junction conducts."""
    slopes = np.diff(y[-6:-1]) / np.diff(x[-6:-1])
    return bool(slopes[-1] * x[-1] < 3 * max(np.abs(slopes[:-1]).max() * x[-1], 1))
