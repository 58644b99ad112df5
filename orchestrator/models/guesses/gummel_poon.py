"""The Gummel-Poon parameters that the measured regions can speak to."""

from collections.abc import Sequence

from orchestrator.models.card import Card
from orchestrator.models.guesses import Guess, Sweep
from orchestrator.models.guesses.bipolar import features, free_capacitances, free_near, free_transport


def extract(found: Guess, card: Card, sweeps: Sequence[Sweep]) -> None:
    free_capacitances(found, sweeps, ("cje", "vje", "mje", "cjc", "vjc", "mjc"))
    seen = features(card, sweeps)
    if seen is None:
        return
    line = free_transport(found, seen)
    resistance = seen.resistance or 0.05 / seen.largest
    if seen.gain:
        free_near(found, "bf", seen.gain * 1.2, 3, 30)
        # The recombination current starts as large as the ideal one, four decades below the largest.
        ideal = 1e-4 * seen.largest
        free_near(found, "ise", ideal / seen.gain * (line.saturation / ideal) ** (1 / 1.7), 1e5, 1e4)
        found.free("ne", 1.7)
    if seen.has_vbe:
        free_near(found, "re", resistance / 2, 100, 4)
    if seen.has_vbe and seen.gain:
        free_near(found, "rb", resistance * 3, 100, seen.gain)
    if seen.early:
        found.free("vaf", 100)
    if seen.saturates:
        found.free("br", 2)
        free_near(found, "rc", resistance, 100, 30)
        found.free("nr", line.n)
    if seen.reverse:
        found.free("var", 20)
        found.free("nc", 1.7)
        free_near(found, "isc", line.saturation * 100, 1e4, 1e5)
        free_near(found, "ikr", seen.largest, 1000)
    if seen.temperatures:
        found.free("eg", 1.11)
        found.free("xti", 3)
        if seen.gain:
            found.free("xtb", 1)
