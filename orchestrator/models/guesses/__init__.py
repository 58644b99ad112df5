"""Start values and ranges by direct extraction. A model's rules are in the module that has its name."""

import importlib
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from orchestrator.arrays import Floats
from orchestrator.models.card import Card
from orchestrator.models.catalogue import Entry
from orchestrator.models.parameters import Parameter


@dataclass(frozen=True)
class Sweep:
    """The points of one measurement that are to be fitted, with the floor of each target."""

    columns: Mapping[str, Floats]
    floors: Mapping[str, float]
    temperature: float
    instance: Mapping[str, float]


@dataclass
class Guess:
    """The parameters that the data can speak to, the values to hold, and why."""

    entry: Entry
    parameters: dict[str, Parameter] = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)
    instance: dict[str, float] = field(default_factory=dict)  # a size, where the model needs one
    notes: list[str] = field(default_factory=list)

    def free(
        self,
        name: str,
        start: float | None = None,
        low: float | None = None,
        high: float | None = None,
        *,
        widen: bool = True,
    ) -> None:
        """Free a parameter over the catalogue's range, or over this one as far as its limits allow."""
        listed = self.entry.parameters[name]
        assert listed.limits
        least, most = listed.limits
        low = listed.min if low is None else min(max(low, least), most)
        high = listed.max if high is None else min(max(high, least), most)
        if not low < high:
            low, high = least, most
        start = None if start is None else _short(min(max(start, low), high))
        low, high = max(_short(low), least), min(_short(high), most)
        start = None if start is None else min(max(start, low), high)
        self.parameters[name] = replace(
            listed, min=low, max=high, start=start, limits=listed.limits if widen else None
        )


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def guess(entry: Entry, card: Card, sweeps: Sequence[Sweep]) -> Guess:
    """A model without rules of its own has all of the catalogue's parameters freed."""
    found = Guess(entry)
    if entry.name in (module.name for module in pkgutil.iter_modules(__path__)):
        importlib.import_module(f"{__name__}.{entry.name}").extract(found, card, sweeps)
    else:
        found.parameters = dict(entry.parameters)
    return found
