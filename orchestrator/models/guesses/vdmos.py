"""The vertical power MOSFET."""

from collections.abc import Sequence

from orchestrator.models.card import Card
from orchestrator.models.guesses import Guess, Sweep
from orchestrator.models.guesses._transistor import features, free_around, free_leads, free_threshold


def extract(found: Guess, card: Card, sweeps: Sequence[Sweep]) -> None:
    seen = features(card, sweeps)
    free_threshold(found, "vto", seen, card.polarity)
    # With RS setting the gain, a wider KP only trades places with MTRIODE.
    found.free("kp", seen.gain, seen.gain / 10, seen.gain * 100, widen=False)
    found.free("theta", 0.1 / seen.overdrive, 0, 5 / seen.overdrive)
    free_leads(found, seen)
    if seen.saturates:
        found.free("lambda", 0.02 / seen.top_drain, 0, 0.5 / seen.top_drain)
        found.free("mtriode", 1.0, 0.1, 5, widen=False)
        free_around(found, "ksubthres", 0.05 * seen.overdrive, 10, 10)
    if seen.reverse:
        found.free("is", 1e-12)
        found.free("n", 1.5)
        free_around(found, "rb", seen.on_resistance, 100, 100)
    if seen.temperatures:
        found.free("tcvth", 0.0)
        found.free("mu", -1.5)
