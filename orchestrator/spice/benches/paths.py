"""The order in which a DC sweep visits its biases. Newton's method begins each point at the one before."""

from collections.abc import Iterator, Mapping

import numpy as np

from orchestrator.arrays import Floats, Indices

_LEAP = 0.15  # of a bias's span
_STRIPS = (2, 3, 4, 6, 8, 12, 16, 24, 32)


def path_through(biases: Mapping[str, Floats], scattered: bool) -> tuple[dict[str, Floats], Indices]:
    """The distinct biases in the order of the sweep, and where in it each given bias is.

    `scattered` is for a search, whose samples lie on no curves, and whose trials must not need help.
    """
    table = np.column_stack(list(biases.values()))
    first, kind = _distinct(table)
    points, is_current = table[first], [name.startswith("i") for name in biases]
    # Currents are tiny beside volts, so they count by their share of the largest.
    shares = points / np.maximum(np.abs(points).max(axis=0), 1e-300)
    if scattered:
        volts = np.arcsinh(points)  # a gate's volt counts for more than a drain's, unless that is its first
        order = _without_leaps(
            np.where(is_current, shares, volts / np.maximum(np.ptp(volts, axis=0), 1)), first
        )
    else:
        order = _shortest(
            np.where(is_current, shares, points), [np.argsort(first), *_along_curves(points)], 1
        )
    return dict(zip(biases, points[order].T, strict=True)), np.argsort(order)[kind]


def _without_leaps(points: Floats, given: Indices) -> Indices:
    """After a leap Newton's method may fail, and then does so in nearly every trial of a descent."""
    order = _shortest(points, [np.argsort(given), *_along_curves(points)], 2)
    if np.abs(np.diff(points[order], axis=0)).max(initial=0) < _LEAP:
        return order
    return _shortest(points, [order, *_along_strips(points)], 2)


def _along_curves(points: Floats) -> Iterator[Indices]:
    for inner in range(points.shape[1]):
        outer = np.delete(points, inner, axis=1)
        yield from _to_and_fro(points[:, inner], outer, np.zeros(len(points)))


def _along_strips(points: Floats) -> Iterator[Indices]:
    """Neighbouring curves are taken as one, so that a point is followed by one that lies beside it."""
    varied = np.flatnonzero(np.ptp(points, axis=0))
    widest = sorted(varied, key=lambda column: -len(np.unique(points[:, column])))[:2]
    for inner, across in (widest, widest[::-1]) if len(widest) == 2 else ():
        x, y = points[:, inner], points[:, across]
        rest, zigzag = np.delete(points, widest, axis=1), y * (-1) ** _distinct(x[:, None])[1]
        for count in _STRIPS:
            strip = np.minimum((y - y.min()) / np.ptp(y) * count // 1, count - 1)
            yield from _to_and_fro(x, np.column_stack([rest, strip]), zigzag)


def _to_and_fro(x: Floats, held: Floats, ties: Floats) -> Iterator[Indices]:
    """Along `x`, with every second curve backwards. The first may go either way."""
    curve = _distinct(held)[1] if held.size else np.zeros(len(x))
    for turn in (1, -1):
        yield np.lexsort((ties, x * np.where(curve % 2, -turn, turn), curve))


def _shortest(points: Floats, orders: list[Indices], power: int) -> Indices:
    """Of these and their reverses, by the sum of the steps to that power. The first step is from rest."""
    inside = [(np.abs(np.diff(points[order], axis=0)) ** power).sum() for order in orders]
    both = [*orders, *(order[::-1] for order in orders)]
    lengths = np.tile(inside, 2) + (np.abs(points[[order[0] for order in both]]) ** power).sum(axis=1)
    return both[int(np.argmin(lengths))]


def _distinct(table: Floats) -> tuple[Indices, Indices]:
    """The first row of each kind in sorted order, and each row's kind. `np.unique` is far slower."""
    order = np.lexsort(table.T[::-1])
    is_new = np.append(True, (table[order[1:]] != table[order[:-1]]).any(axis=1))
    kinds = np.empty(len(table), np.intp)
    kinds[order] = np.cumsum(is_new) - 1
    return order[is_new], kinds
