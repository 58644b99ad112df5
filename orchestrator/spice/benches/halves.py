"""A long DC sweep as two that take its points in turn, so that two workers share one trial."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from orchestrator.arrays import Floats
from orchestrator.spice.benches.bench import Bench
from orchestrator.spice.benches.dc import DcBench


@dataclass(frozen=True, eq=False)
class Halves:
    """Each begins where the whole sweep does, so neither has to find a far bias from rest."""

    whole: DcBench
    benches: tuple[DcBench, ...]

    def joined(self, even: Floats, odd: Floats) -> Floats:
        swept = np.empty((len(even), self.whole.points))
        swept[:, ::2], swept[:, 1::2] = even, odd
        return self.whole.in_order(list(swept))


@lru_cache(maxsize=32)
def halves_of(bench: Bench) -> Halves | None:
    """The same object each time. A user's circuit stays whole, as its state may depend on the path."""
    if type(bench) is not DcBench or not bench.template.is_shipped:
        return None
    parts = [{name: values[first::2] for name, values in bench.sweep.items()} for first in (0, 1)]
    return Halves(bench, tuple(replace(bench, biases=biases) for biases in parts))
