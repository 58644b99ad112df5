"""What a fit to a power transistor's datasheet does beyond any other fit."""

from pathlib import Path
from typing import Any

from orchestrator.arrays import Mask
from orchestrator.measurements import select
from orchestrator.measurements.datasheets.figures import tables_of
from orchestrator.measurements.datasheets.sheet import Datasheet
from orchestrator.models.heating import with_heating
from orchestrator.observer import Observer
from orchestrator.planning.datasheet import is_power_fet
from orchestrator.planning.plan import Plan
from orchestrator.runfolder.datasheet import write_figures, write_thermal_card
from orchestrator.runfolder.layout import THERMAL_CARD
from orchestrator.runfolder.result import CheckResult, DatasheetResult, Finding, Trust
from orchestrator.spice.runners.runner import Runner
from orchestrator.workflows.datasheet import stress
from orchestrator.workflows.datasheet.figures import Overlay
from orchestrator.workflows.datasheet.verdict import judged
from orchestrator.workflows.proof import Proof


def unassessed(plan: Plan) -> tuple[list[str], Trust] | None:
    """Intervals of power_fet's parameters would cost three times the fit, and tell a user nothing."""
    if not is_power_fet(plan):
        return None
    text = (
        "The parameters have no intervals. Many can stand in for each other, so the card is judged by its "
        "figures, and a single value is no property of the part."
    )
    return [], Trust(findings=[Finding(topic="combinations", level="note", text=text, advice="")])


def reviewed(
    proof: Proof,
    sheet: Datasheet,
    checks: list[CheckResult],
    runner: Runner,
    folder: Path,
    observer: Observer,
) -> dict[str, Any]:
    """The fields of the result that judge the card."""
    overlay = Overlay(sheet, proof.card, _fitted(proof.plan, sheet), runner).of_all()
    switching, pulsed, energies = stress.switched(sheet, proof.card, runner)
    own = [*stress.at_the_rating(sheet, proof.card, runner), pulsed]
    write_figures(folder, [*overlay.lines, *energies])
    if heats := bool(sheet.foster and is_power_fet(proof.plan)):
        write_thermal_card(folder, with_heating(proof.card, sheet.foster), proof.limits)
    elif is_power_fet(proof.plan):
        observer.note(f"The datasheet gives no thermal resistance, so there is no {THERMAL_CARD}.")
    grade, verdict = judged(proof, overlay, switching, checks, own)
    part = DatasheetResult(
        name=sheet.name,
        technology=sheet.technology,
        rating=sheet.rating,
        faults=[fault.text for fault in sheet.faults],
        figures=overlay.scores,
        switching=switching,
        thermal_network=sheet.foster * heats,
    )
    return {"grade": grade, "verdict": verdict, "checks": [*checks, *own], "datasheet": part}


def _fitted(plan: Plan, sheet: Datasheet) -> dict[str, Mask]:
    tables, found = tables_of(sheet, ""), dict[str, Mask]()
    for section in plan.job.measurement:
        name = next(name for name in tables if name.lower() == (section.sheet or "").lower())
        if not section.holdout or plan.job.fit.refit:
            found[name] = select(tables[name], section.where or "1 > 0") | found.get(name, False)
    return found
