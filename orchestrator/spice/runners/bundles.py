"""Runs a batch of trials with those of one bench bundled into decks of copies, which halves their cost.

A copy's last digits depend on its company, so the bundles follow from the batch alone, and never from the
number of workers.
"""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise

from orchestrator.spice.benches.bench import Bench
from orchestrator.spice.benches.copies import Copies, can_copy, merged
from orchestrator.spice.benches.halves import halves_of
from orchestrator.spice.runners.runner import Outcome, Runner, Task

_MOST = 8  # copies. More gain nothing on a large bench, and would leave workers idle.
_MOST_SMALL, _SMALL = 32, 80  # of a built-in model, on so few points that a message costs as much as a trial
_LARGE = 4000  # points. Loading a further deck then costs more than a few copies save.


@dataclass(frozen=True)
class Bundles:
    """`decks` are the tasks for a runner, and `places` has the trials that each of them holds.

    A trial of a large bench is two decks in a row, one for each of its halves.
    """

    trials: Sequence[Task]
    decks: list[Task]
    places: list[list[int]]

    @classmethod
    def of(cls, trials: Sequence[Task], *, only_probes: bool = False) -> "Bundles":
        """`only_probes` is for a model that often fails, since one failure costs the whole deck."""
        alike: dict[tuple[object, ...], list[int]] = {}
        for place, task in enumerate(trials):
            alike.setdefault((task.bench, *task.values), []).append(place)
        bundles = [bundle for places in alike.values() for bundle in _bundles(trials, places, only_probes)]
        # The long ones go first, so that the short ones even out the workers' shares.
        bundles.sort(key=lambda bundle: -len(bundle[0]))
        return cls(trials, [deck for _, deck in bundles], [places for places, _ in bundles])

    @property
    def are_alone(self) -> bool:
        """Whether no trial has company, and so each would give the same in any other batch."""
        return all(len(places) == 1 for places in self.places)

    def run(self, runner: Runner) -> list[Outcome]:
        """One outcome for each trial. Those of a deck that failed are run again, whole and one by one."""
        found: dict[int, Outcome] = {}
        again: list[int] = []
        for places, deck, outcome in zip(self.places, self.decks, runner.run(self.decks), strict=True):
            at = places[0]
            if deck is self.trials[at]:
                found[at] = outcome
            elif outcome.data is None or at in again:
                again += [place for place in places if place not in again]
            elif len(places) > 1:
                share = outcome.cpu_seconds / len(places)
                found |= {at: Outcome(outcome.data[k], cpu_seconds=share) for k, at in enumerate(places)}
            else:
                found[at] = _joined(self.trials[at].bench, found[at], outcome) if at in found else outcome
        if again:
            found |= zip(again, runner.run([self.trials[at] for at in again]), strict=True)
        return [found[at] for at in range(len(self.trials))]


def _joined(bench: Bench, even: Outcome, odd: Outcome) -> Outcome:
    halves = halves_of(bench)
    assert halves and even.data is not None and odd.data is not None
    return Outcome(halves.joined(even.data, odd.data), cpu_seconds=even.cpu_seconds + odd.cpu_seconds)


def _bundles(
    trials: Sequence[Task], places: list[int], only_probes: bool
) -> Iterator[tuple[list[int], Task]]:
    bench, names = trials[places[0]].bench, trials[places[0]].values
    if bench.points > _LARGE and (halves := halves_of(bench)):
        yield from (([at], Task(half, trials[at].values)) for at in places for half in halves.benches)
        return
    if len(places) < 2 or bench.points > _LARGE or not can_copy(bench, names):
        yield from (([at], trials[at]) for at in places)
        return
    small = bench.points <= _SMALL and not bench.card.modules
    # Small benches have one kind of deck, since loading one costs as much as ten runs.
    is_probe = [False] * len(places) if small and not only_probes else _probes([trials[at] for at in places])
    for probes, pairs in groupby(sorted(zip(is_probe, places, strict=True)), lambda pair: pair[0]):
        own = [at for _, at in pairs]
        for part in _parts(own, small) if probes or not only_probes else [[at] for at in own]:
            if len(part) == 1:
                yield part, trials[part[0]]
                continue
            count = (8 if len(part) <= 8 else _MOST_SMALL) if small else len(part)
            padded = [*part, *[part[-1]] * (count - len(part))]
            # Probes are near a trial that ran, so adaptive gmin stepping will not crawl. It alone gets a
            # copy out of NaN, which Newton's method meets by chance.
            yield part, Task(_copies(bench, count, not probes), merged([trials[at].values for at in padded]))


def _probes(trials: Sequence[Task]) -> list[bool]:
    """A probe differs from the next in two values at most: its own step, and that one's."""
    close = [sum(map(operator.ne, a.values.values(), b.values.values())) <= 2 for a, b in pairwise(trials)]
    return [len(one.values) > 2 and any(close[max(k - 1, 0) : k + 1]) for k, one in enumerate(trials)]


def _parts(places: list[int], small: bool) -> list[list[int]]:
    """Of equal size. Large ones come in pairs, as most machines have an even number of cores."""
    count = -(-len(places) // _MOST_SMALL) if small else min(2 * -(-len(places) // (2 * _MOST)), len(places))
    return [places[len(places) * k // count : len(places) * (k + 1) // count] for k in range(count)]


@lru_cache(maxsize=256)
def _copies(bench: Bench, count: int, hasty: bool) -> Copies:
    """The same object each time, so that the workers keep its circuit loaded."""
    return Copies.of(bench, count, hasty)
