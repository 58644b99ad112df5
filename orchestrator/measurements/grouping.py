"""Rows become curves: held values are clustered into levels, and each level is cut into passes."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from orchestrator.arrays import Floats, Indices

# Read-back jitter of a source-measure unit, as a share of the value and in volts near zero.
RELATIVE_JITTER = 0.02
VOLTAGE_JITTER = 5e-3
# A noisy cluster is one level if it is this much narrower than the gap to its neighbours.
ISOLATION = 0.5
# A sweep has turned round once it has come back by this share of its range.
TURN = 0.2


def curves(columns: Mapping[str, Floats], along: str, hold: Sequence[str]) -> list[Indices]:
    """Row numbers of each curve on which the `hold` columns are constant, sorted by `along`.

    Every row is in exactly one curve. Curves come in the order of their first rows.
    """
    held = [name for name in hold if name in columns and name != along]
    x, *others = (np.asarray(columns[name], dtype=float).tobytes() for name in (along, *held))
    volts = (name.startswith("v") for name in held)
    return [rows.copy() for rows in _curves(x, *zip(others, volts, strict=True))] if x else []


@lru_cache(maxsize=8)
def _curves(along: bytes, *held: tuple[bytes, bool]) -> list[Indices]:
    """By the columns' content, since the search, the grade and the plots all ask for the same curves."""
    x = np.frombuffer(along)
    group = np.zeros(len(x), dtype=np.intp)
    for values, volts in held:
        level = levels(np.frombuffer(values), x, volts=volts)
        group = np.unique(group * (level.max() + 1) + level, return_inverse=True)[1]
    order = np.argsort(group, kind="stable")
    found = [
        rows[part]
        for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
        for part in _passes(x[rows])
    ]
    found.sort(key=lambda rows: rows[0])
    return [rows[np.argsort(x[rows], kind="stable")] for rows in found]


def levels(values: Floats, along: Floats, *, volts: bool) -> Indices:
    """A number per row, equal for rows that were meant to have the same value."""
    values = np.nan_to_num(values, nan=-1e300, posinf=1e300, neginf=-1e300)
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    gaps = np.diff(ordered)
    size = np.abs(ordered)
    gaps[gaps <= 2e-7 * size[1:] + 1e-14 * size.max(initial=0, where=size < 1e300)] = 0
    starts = np.zeros(len(values), dtype=np.intp)
    pending = [(0, len(values), np.inf)]
    while pending:
        low, high, clearance = pending.pop()
        inner = gaps[low : high - 1]
        if not inner.any():
            continue
        steps = np.flatnonzero(inner) + 1
        # Cutting at every gap near the widest at once keeps the depth logarithmic.
        cuts = np.flatnonzero(inner >= inner.max() / 2) + 1
        part, rows = ordered[low:high], order[low:high]
        if _is_narrow(part, len(steps) + 1, clearance, volts) and not _has_steps(part, cuts, inner.max()):
            if _is_exact(np.split(rows, steps), along):
                starts[low + steps] = 1
            continue
        starts[low + cuts] = 1
        edges = [low, *(low + cuts).tolist(), high]
        room = [clearance, *inner[cuts - 1].tolist(), clearance]
        pending += [(a, b, min(room[k : k + 2])) for k, (a, b) in enumerate(pairwise(edges)) if b - a > 1]
    level = np.empty_like(starts)
    level[order] = np.cumsum(starts)
    return level


def _is_narrow(part: Floats, distinct: int, clearance: float, volts: bool) -> bool:
    width = part[-1] - part[0]
    if width <= RELATIVE_JITTER * abs(part[0]) or (volts and width <= VOLTAGE_JITTER):
        return True
    noisy = distinct >= 5 and 4 * distinct >= min(len(part), 40)
    return bool(noisy and width <= ISOLATION * clearance < np.inf)


def _has_steps(part: Floats, cuts: Indices, gap: float) -> bool:
    """Whether the values fall into several jittering clusters, each far tighter than their spacing."""
    edges = np.concatenate(([0], cuts, [len(part)]))
    widths = part[edges[1:] - 1] - part[edges[:-1]]
    return bool(np.diff(edges).min() >= 4 and gap * 1e-6 < widths.max() < gap / 5)


def _is_exact(groups: list[Indices], along: Floats) -> bool:
    """Whether close values are settings, each with a curve of its own, and not jitter on one curve."""
    sizes = [len(rows) for rows in groups]
    if min(sizes) < 2:
        return False
    ranges = np.array([(along[rows].min(), along[rows].max()) for rows in groups])
    overlap = ranges[:, 1].min() - ranges[:, 0].max()
    if overlap < 0.5 * np.ptp(ranges, axis=1).min():
        return False
    if all(np.ptp(rows) == len(rows) - 1 for rows in groups):
        return True
    if min(sizes) == max(sizes) and all(np.ptp(np.diff(np.sort(rows))) == 0 for rows in groups):
        return True
    # In any row order, settings repeat each other's sweep; jitter shares one sweep out.
    fullest = set(along[groups[int(np.argmax(sizes))]].tolist())
    shared = [sum(x in fullest for x in along[rows].tolist()) / len(rows) for rows in groups]
    return min(shared) >= 0.9 and max(sizes) <= 2 * min(sizes)


def _passes(x: Floats) -> list[Indices]:
    """Positions of each pass of a repeated or up-and-down sweep; one pass if the order shows none."""
    everything = np.arange(len(x))
    steps = np.diff(x)
    if (steps > 0).all() or (steps < 0).all() or not np.isfinite(x).all():
        return [everything]
    parts = np.split(everything, _turns(x))
    sizes = [len(part) for part in parts]
    repeats = np.unique(x, return_counts=True)[1].max()
    long = np.median(sizes) >= 5 and _runs_smoothly(x, parts)
    if len(parts) > 1 and (long or (len(parts) <= repeats and min(sizes) >= 2 and _distinct(x, parts))):
        parts = _join_disjoint(x, parts)
    else:
        parts = [everything]
    return [part[visit] for part in parts for visit in _visits(x[part])]


def _turns(x: Floats) -> list[int]:
    """Where each new pass starts. A turning point belongs to the pass that reached it."""
    values = x.tolist()
    threshold = TURN * float(np.ptp(x))
    starts: list[int] = []
    direction, low, high = 0, 0, 0
    for k, value in enumerate(values):
        low = k if value < values[low] else low
        high = k if value > values[high] else high
        if direction >= 0 and values[high] - value > threshold:
            turn, turned, direction, low = high, direction != 0, -1, k
        elif direction <= 0 and value - values[low] > threshold:
            turn, turned, direction, high = low, direction != 0, 1, k
        else:
            continue
        # The fly-back of a sawtooth is one step, and its end starts the next pass.
        if turned and (not starts or turn > starts[-1]):
            starts.append(turn + 1)
    return starts


def _runs_smoothly(x: Floats, parts: list[Indices]) -> bool:
    """Shuffled rows also rise and fall, but in leaps."""
    steps = np.concatenate([np.abs(np.diff(x[part])) for part in parts])
    return bool(np.median(steps) <= 0.26 * np.ptp(x))


def _distinct(x: Floats, parts: list[Indices]) -> bool:
    return all(len(np.unique(x[part])) == len(part) for part in parts)


def _join_disjoint(x: Floats, parts: list[Indices]) -> list[Indices]:
    """Sweeps outward from zero, one each way, are halves of one curve."""
    joined = [[parts[0]]]
    low, high = x[parts[0]].min(), x[parts[0]].max()
    for part in parts[1:]:
        first, last = x[part].min(), x[part].max()
        if first > high or last < low:
            joined[-1].append(part)
            low, high = min(low, first), max(high, last)
        else:
            joined.append([part])
            low, high = first, last
    return [np.concatenate(pieces) for pieces in joined]


def _visits(x: Floats) -> list[Indices]:
    """When most values are read equally often, the k-th readings of each form a curve."""
    order = np.argsort(x, kind="stable")
    _, first, counts = np.unique(x[order], return_index=True, return_counts=True)
    if len(counts) < 2 or counts.max() == 1 or 2 * np.sum(counts == counts.max()) <= len(counts):
        return [np.arange(len(x))]
    return [np.sort(order[first[counts > k] + k]) for k in range(counts.max())]


def held_biases(inputs: Mapping[str, Floats], along: str) -> dict[str, Floats]:
    """The other biases. Of one that follows the sweep, as vc does in a Gummel plot, it is the difference."""
    held = {}
    for name, values in inputs.items():
        if name == along:
            continue
        difference = np.round(values - inputs[along], 3)
        follows = name[0] == along[0] == "v" and 2 * len(np.unique(difference)) < len(
            np.unique(values.round(3))
        )
        held[f"{name} - {along}" if follows else name] = difference if follows else values
    return held


def swept_curves(inputs: Mapping[str, Floats], along: str) -> list[Indices]:
    """The rows of each curve on which `held_biases` stay the same."""
    held = held_biases(inputs, along)
    return curves({**held, along: inputs[along]}, along, list(held))


def loops(inputs: Mapping[str, Floats], along: str) -> list[tuple[Indices, Indices]]:
    """Each curve that the next one retraces the other way at the same biases, with that way back."""
    x, held = inputs[along], held_biases(inputs, along)
    level = [levels(values, x, volts=name.startswith("v")) for name, values in held.items()]
    found: list[tuple[Indices, Indices]] = []
    for out, back in pairwise(sorted(swept_curves(inputs, along), key=lambda rows: rows.min())):
        turned = (out[-1] - out[0]) * (back[-1] - back[0]) < 0
        overlap = min(x[out[-1]], x[back[-1]]) - max(x[out[0]], x[back[0]])
        is_new = not found or found[-1][1] is not out
        if turned and overlap > 0 and is_new and all(one[out[0]] == one[back[0]] for one in level):
            found.append((out, back))
    return found
