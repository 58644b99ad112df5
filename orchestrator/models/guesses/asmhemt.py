"""ASM-HEMT with access regions and self-heating."""

from collections.abc import Sequence

from orchestrator.models.card import Card
from orchestrator.models.guesses import Guess, Sweep
from orchestrator.models.guesses._transistor import features, free_around, free_threshold

_TYPICAL = 700.0  # A per metre of gate, at full current


def extract(found: Guess, card: Card, sweeps: Sequence[Sweep]) -> None:
    seen = features(card, sweeps)
    given = {**card.values, **sweeps[0].instance}
    found.fixed |= {"rdsmod": 1.0, "shmod": 1.0}
    if "w" in given:
        width = float(given["w"]) * float(given.get("nf", 1))
    else:
        width = found.fixed["w"] = float(f"{seen.top_current / _TYPICAL:.2g}")
        found.notes.append(
            f"The size is not known, so the card holds W = {width:g} m. Give it as --instance w=..."
        )
    free_threshold(found, "voff", seen)
    for name in ("rsc", "rdc"):
        free_around(found, name, seen.on_resistance * width / 6, 30, 6)
    starts = {"u0": 0.17, "ua": 1e-8, "nfactor": 0.5, "ns0accs": 5e17, "ns0accd": 5e17}
    if seen.saturates:
        starts |= {"ub": 1e-19, "vsat": 1.9e5, "delta": 2.5, "thesat": 1.5, "eta0": 0.02, "vdscale": 5.0}
        starts |= {"u0accs": 0.15, "u0accd": 0.15, "vsataccs": 8e4, "mexpaccs": 2.0, "mexpaccd": 2.0}
        starts |= {"ute": -0.5, "utes": -2.0, "uted": -2.0}
        found.free("lambda", 0.01 / seen.top_drain, 0, 0.2 / seen.top_drain)
        free_around(found, "rth0", 60 / seen.top_power, 30, 5)  # 60 K at the largest power
    else:
        found.fixed["shmod"] = 0.0
    if seen.subthreshold:
        starts |= {"cdscd": 0.02}
        free_around(found, "gdsmin", 1e-5 * seen.top_current / seen.top_drain, 1e3, 100)
    if seen.temperatures:
        starts |= {"kt1": 0.0, "ute": -0.5}
    for name, start in starts.items():
        found.free(name, start)
