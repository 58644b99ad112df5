"""Exports the fitted card, reads it back, and takes every reported figure from `ngspice -b` on that."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.arrays import Floats
from orchestrator.models.card import Card
from orchestrator.models.library.loading import load_card
from orchestrator.observer import Observer
from orchestrator.planning.plan import Plan
from orchestrator.runfolder.card import write_card
from orchestrator.runfolder.limits import Limits
from orchestrator.runfolder.result import Minimax
from orchestrator.spice.runners.runner import Runner
from orchestrator.workflows.scores import sizes
from orchestrator.workflows.search import Found
from orchestrator.workflows.validity import default_options_error, limits_of

_AGREES = 5e-3


@dataclass(frozen=True, eq=False)
class Proof:
    """`card` is the exported one. The arrays hold the batch engine's value for each row of the objective."""

    plan: Plan
    found: Found
    card: Card
    simulated: Floats
    before_refit: Floats
    minimax: Minimax | None = None
    limits: Limits = field(default_factory=Limits)


def exported(plan: Plan, found: Found, folder: Path) -> tuple[Card, Limits]:
    """Writes model.lib. The card is as it was read back from there."""
    limits, instance = limits_of(plan, found.values), plan.measurements[0].instance
    write_card(folder, plan.card_with(found.values), plan.job.fit.options, instance, limits)
    return load_card(folder, modules=plan.card.modules), limits


def prove(plan: Plan, found: Found, card: Card, limits: Limits, runner: Runner) -> Proof:
    everything = plan.objective_for(card).select()
    earlier = [values for name, values in found.milestones if name == "least squares"][:1]
    trials = [_of_circuit(plan, found), *earlier]
    trials += [found.trained] * (found.trained != found.values)
    simulated, *others = everything.simulate(
        runner, trials, "The exported card does not run on all points", "batch"
    )
    minimax = None
    if earlier and plan.job.fit.norm == "max":
        minimax = Minimax(
            before=sizes(everything.errors(others[0])), after=sizes(everything.errors(simulated))
        )
    return Proof(
        plan,
        found,
        card,
        simulated,
        others[-1] if found.trained != found.values else simulated,
        minimax,
        limits,
    )


def warn_of_default_options(proof: Proof, runner: Runner, observer: Observer) -> None:
    circuit = _of_circuit(proof.plan, proof.found)
    error = default_options_error(proof.plan, proof.card, proof.simulated, circuit, runner)
    if error > _AGREES:
        found = (
            f"the card's currents change by up to {error:.1%}"
            if math.isfinite(error)
            else "the card does not converge"
        )
        observer.warn(f"Under ngspice's default options {found}. Use the options in its comment.")


def _of_circuit(plan: Plan, found: Found) -> dict[str, float]:
    """The fitted values that are not on the card."""
    return {name: value for name, value in found.values.items() if name in plan.circuit_names}
