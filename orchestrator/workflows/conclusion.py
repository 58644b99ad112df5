"""All that follows a fit's search: the proof, the assessment, the checks and the verdict."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.files import checksum
from orchestrator.jobs.schema import Job
from orchestrator.jobs.source import Frames
from orchestrator.observer import Remarks
from orchestrator.planning.datasheet import datasheet_of
from orchestrator.planning.fingerprint import inputs_of
from orchestrator.planning.plan import Plan
from orchestrator.runfolder.curves import write_curves
from orchestrator.runfolder.result import NetworkFigures, RunResult, Settings, ranges_of
from orchestrator.runfolder.trials import History
from orchestrator.spice.runners.runner import Runner
from orchestrator.spice.runners.sharing import side_by_side
from orchestrator.workflows.cells import lit_curves
from orchestrator.workflows.checks import checks_of_run, warn_unsettled
from orchestrator.workflows.networks import doubts_on, network_figures
from orchestrator.workflows.proof import exported, prove, warn_of_default_options
from orchestrator.workflows.provenance import card_summary, versions
from orchestrator.workflows.scores import scores, total_loss
from orchestrator.workflows.search import Found
from orchestrator.workflows.trust import assess
from orchestrator.workflows.verdict import Judgement, judgement_of, unseen_curves, verdict_on


@dataclass(frozen=True, eq=False)
class Searched:
    """`job` is as the run folder has it. `tried` names the models that raced, if this one was chosen."""

    plan: Plan
    job: Job
    found: Found
    history: History
    seconds: float
    tried: Sequence[str]


def conclude(
    searched: Searched, frames: Frames, folder: Path, runner: Runner, remarks: Remarks, began: float
) -> RunResult:
    """Writes all files but result.json.

    Wafers, datasheets and advice are imported where they are needed, since most fits need none of them.
    """
    plan, found, history = searched.plan, searched.found, searched.history
    card, limits = exported(plan, found, folder)
    # Kept apart, so that their order does not depend on which step ends first.
    of_options, of_trust, of_checks = Remarks(), Remarks(), Remarks()
    proof, checks, programs, _ = side_by_side(
        runner,
        lambda share: prove(plan, found, card, limits, share),
        lambda share: checks_of_run(card, plan.objective, share, of_checks),
        lambda _: versions(card),
        lambda _: history.write(folder, [p.name for p in found.parameters]),
    )
    sheet, wafer, assessed = datasheet_of(plan), None, None
    if plan.wafer:
        from orchestrator.workflows.wafer.study import study

        wafer = study(proof, runner, remarks)
        assessed = wafer.undetermined, wafer.trust
        checks.append(wafer.check)
    elif sheet:
        from orchestrator.workflows import datasheet

        assessed = datasheet.unassessed(plan)

    def judge(share: Runner) -> tuple[list[NetworkFigures], Judgement | None]:
        networks = network_figures(proof, share, folder)
        if wafer or sheet:
            return networks, wafer.judgement(checks) if wafer else None
        unseen = unseen_curves(proof, share)
        return networks, judgement_of(proof, checks, unseen, share, list(doubts_on(networks)))

    (undetermined, trust), (networks, judged), *_ = side_by_side(
        runner,
        lambda share: assessed or assess(proof, share, of_trust),
        judge,
        lambda share: warn_of_default_options(proof, share, of_options),
        lambda _: write_curves(folder, plan.objective, proof.simulated),
    )
    for one in (of_options, of_trust, of_checks):
        one.repeat_to(remarks)
    warn_unsettled(plan.objective, found.values, runner, remarks)
    lit = lit_curves(proof, runner, remarks)
    ending: dict[str, Any]
    if judged is None:
        assert sheet
        ending = datasheet.reviewed(proof, sheet, checks, runner, folder, remarks)
    else:
        step = None
        if judged.graded.regions:
            from orchestrator.workflows.advice import next_step

            spent, tried = history.simulations, searched.tried
            step = next_step(judged.graded, plan, found, frames, simulations=spent, trust=trust, tried=tried)
        verdict = verdict_on(judged, step, folder, frames)
        ending = {"grade": judged.graded.grade, "verdict": verdict, "checks": checks}
    result = RunResult(
        kind="fit",
        **ending,
        parameters=found.values,
        ranges=ranges_of(found.parameters),
        valid=limits.valid,
        assumed=limits.assumed,
        undetermined=undetermined,
        trust=trust,
        errors=scores(plan.objective, proof.simulated, proof.before_refit),
        loss=total_loss(plan.objective, proof.simulated),
        model=card_summary(card),
        fit=Settings(**searched.job.fit.model_dump(exclude_none=True)),
        inputs=_checksums(searched.job),
        versions=programs,
        simulations=history.simulations,
        simulated_points=history.simulated_points,
        failed_simulations=dict(history.failures),
        seconds=time.perf_counter() - began,
        search_seconds=searched.seconds,
        ngspice_seconds=history.cpu_seconds,
        notes=remarks.notes,
        warnings=remarks.warnings,
    )
    further = {"lit_curves": lit, "networks": networks, "wafer": wafer and wafer.figures}
    further["minimax"] = proof.minimax
    return result.model_copy(update={name: value for name, value in further.items() if value})


def _checksums(job: Job) -> dict[str, str]:
    """By each file's name, or by its path where two share a name."""
    paths = inputs_of(job)
    uses = Counter(path.name for path in paths)
    return {
        path.name if uses[path.name] == 1 else str(path): checksum(path) for path in paths if path.is_file()
    }
