"""The verdict on a fit: its grade, the reasons for it, and what to do next."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orchestrator.assess.grading import symptoms
from orchestrator.assess.grading.grade import Doubt, Graded
from orchestrator.assess.grading.regions import percent
from orchestrator.jobs.source import Frames
from orchestrator.runfolder.inputs import write_next_job
from orchestrator.runfolder.result import CheckResult, UnseenCurves, Verdict
from orchestrator.runfolder.verdict import failed_checks, verdict_of
from orchestrator.spice.runners.runner import Runner
from orchestrator.workflows.grade import grade_of, unseen_points, with_dropped
from orchestrator.workflows.proof import Proof
from orchestrator.workflows.unseen import refitted_without, unseen_errors

if TYPE_CHECKING:
    from orchestrator.workflows.advice import Step


@dataclass(frozen=True, eq=False)
class Judgement:
    graded: Graded
    unseen: UnseenCurves | None
    unseen_points: dict[str, float]
    remark: str = ""  # ends the summary


def unseen_curves(proof: Proof, runner: Runner) -> UnseenCurves | None:
    objective = proof.plan.objective
    if any(dataset.holdout for dataset in objective.datasets):
        return None  # files that the job holds out are a better test, and cost nothing more
    without = refitted_without(proof.plan, proof.found, proof.simulated, runner)
    return unseen_errors(objective, without, proof.simulated) if without else None


def judgement_of(
    proof: Proof,
    checks: Sequence[CheckResult],
    unseen: UnseenCurves | None,
    runner: Runner,
    further: Sequence[Doubt] = (),
) -> Judgement:
    objective, doubts = proof.plan.objective, [*failed_checks(checks), *further]
    if unseen and unseen.lost > 0.5:
        errors = ", ".join(f"{name} {percent(error / 100)}" for name, error in unseen.error_percent.items())
        text = f"Fitted without some whole curves, it misses them, with a median error of {errors}."
        doubts.append(Doubt(text, symptoms.SPARSE))
    graded = grade_of(
        objective,
        proof.simulated,
        proof.before_refit,
        free=len(proof.found.parameters),
        doubts=doubts,
        dropped=with_dropped(objective, proof.found.values, runner),
    )
    return Judgement(graded, unseen, unseen_points(objective, proof.before_refit, graded))


def verdict_on(judged: Judgement, step: "Step | None", folder: Path, frames: Frames) -> Verdict:
    """Writes the step's job as next.toml."""
    further: dict[str, Any] = {"unseen_curves": judged.unseen, "unseen_points_percent": judged.unseen_points}
    if step:
        write_next_job(folder, step.job, frames, learn=step.learn, why=step.text)
        further |= {"next_step": step.text, "next_verb": "learn" if step.learn else "fit"}
        further |= {"cause": step.cause} if step.cause else {}
    verdict = verdict_of(judged.graded)
    return verdict.model_copy(update=further | {"summary": f"{verdict.summary} {judged.remark}".strip()})
