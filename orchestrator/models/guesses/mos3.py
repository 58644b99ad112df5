"""MOSFET level 3."""

from collections.abc import Sequence

from orchestrator.models.card import Card
from orchestrator.models.guesses import Guess, Sweep
from orchestrator.models.guesses._transistor import (
    OXIDE_PERMITTIVITY,
    features,
    free_around,
    free_threshold,
    size,
)


def extract(found: Guess, card: Card, sweeps: Sequence[Sweep]) -> None:
    seen = features(card, sweeps)
    width, length = size(found, sweeps, seen, card)
    capacitance = OXIDE_PERMITTIVITY / seen.oxide
    found.fixed |= {"tox": seen.oxide, "nsub": 1e17, "uo": 400.0 if card.polarity > 0 else 150.0}
    free_threshold(found, "vto", seen, card.polarity)
    free_around(found, "kp", seen.gain * length / width, 3, 10)
    found.free("theta", 0.2 / seen.overdrive, 0, 3 / seen.overdrive)
    found.free("gamma", 0.3)
    free_around(found, "rsh", seen.on_resistance / 10, 300, 5)
    if seen.saturates:
        # The threshold falls by ETA 8.15e-22 / (Cox L^3) per volt at the drain.
        found.free("eta", 0.0, 0, 0.3 * seen.overdrive / seen.top_drain * capacitance * length**3 / 8.15e-22)
        free_around(found, "vmax", 0.04 * seen.overdrive / length, 10, 100)
        found.free("kappa", 0.2)
    if seen.subthreshold:
        found.free("nfs", 1e12)
    if seen.body_bias:
        found.free("phi", 0.7)
