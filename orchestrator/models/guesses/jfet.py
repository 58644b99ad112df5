"""The junction FET, whose VTO is negative for a depletion device of either polarity."""

from collections.abc import Sequence

from orchestrator.models.card import Card
from orchestrator.models.guesses import Guess, Sweep
from orchestrator.models.guesses._transistor import features, free_around, free_leads, free_threshold


def extract(found: Guess, card: Card, sweeps: Sequence[Sweep]) -> None:
    seen = features(card, sweeps)
    free_threshold(found, "vto", seen)
    free_around(found, "beta", seen.gain / 2, 5, 20)
    free_leads(found, seen)
    if seen.saturates:
        found.free("lambda", 0.02 / seen.top_drain, 0, 0.5 / seen.top_drain)
    if seen.temperatures:
        found.free("tcv", 0.0)
        found.free("bex", -1.5)
