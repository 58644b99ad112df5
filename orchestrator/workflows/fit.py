"""One fit, from job to run folder.

Imports take longer than a diode's search. So only what every fit needs up to its search is imported here,
and what follows it is imported while the workers simulate.
"""

import contextlib
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from orchestrator import __version__
from orchestrator.errors import InputError
from orchestrator.jobs.source import Frames, JobSource, load_job
from orchestrator.observer import Observer, Progress, Remarks
from orchestrator.planning.datasheet import datasheet_of, with_figures
from orchestrator.planning.fingerprint import fingerprint_of, inputs_of
from orchestrator.planning.model import naming_flags
from orchestrator.planning.plan import Plan, make_plan
from orchestrator.planning.preflight import preflight
from orchestrator.runfolder.card import further_files
from orchestrator.runfolder.claim import claimed, refuse_occupied
from orchestrator.runfolder.inputs import write_job
from orchestrator.runfolder.layout import CHECKPOINT, FIGURES, JOB, THERMAL_CARD
from orchestrator.runfolder.result import RunResult
from orchestrator.runfolder.result_file import is_finished, write_result
from orchestrator.runfolder.started import Started, earlier_files, read_started, write_started
from orchestrator.runfolder.trials import History
from orchestrator.spice.runners.opening import open_runner
from orchestrator.spice.runners.runner import Runner
from orchestrator.threads import importing
from orchestrator.workflows.lean import runner_for
from orchestrator.workflows.search import Found, search
from orchestrator.workflows.tuning import with_parameters

CONCLUSION = "orchestrator.workflows.conclusion"


def fit_job(
    source: JobSource,
    folder: Path,
    *,
    overrides: Mapping[str, Any] | None = None,
    frames: Frames | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    observer: Observer | None = None,
    needed_next: Sequence[str] = (),
) -> None:
    """Fill `folder` with all but the report. `overrides` are keys of [fit]; a resumed run keeps its own.

    `needed_next` are modules that the caller will import afterwards.
    """
    began = time.perf_counter()
    if resume and overwrite:
        raise InputError("--resume goes on with a run and --overwrite replaces it. Give one of the two.")
    started = read_started(folder) if resume else None
    if started is None and not overwrite:
        refuse_occupied(
            folder, "Give --resume to go on with that run, --overwrite to replace it, or another --out."
        )
    overrides = {**(started.overrides if started else {}), **(overrides or {})}
    remarks = Remarks(observer or Observer())
    source = with_figures(source, frames or {}, remarks).with_fit(overrides)
    fit = source.job.fit
    runner = open_runner(workers=workers, engine=fit.engine, time_limit=fit.time_limit, scheduler=scheduler)
    with contextlib.closing(runner):
        choice = started.choice if started else None
        if not source.job.model.is_named:
            from orchestrator.workflows.choose import choose, with_choice

            choice = choice or choose(source, frames or {}, runner, remarks)
            source = with_choice(source, choice)
        with contextlib.nullcontext() if source.name else naming_flags():
            plan = make_plan(with_parameters(source, frames or {}, runner, remarks), remarks, frames)
        fingerprint = fingerprint_of(plan)
        if started and started.fingerprint != fingerprint and started.release is None:
            plan = _as_first_planned(plan, folder, overrides) or plan
            fingerprint = fingerprint_of(plan)
        if started and started.fingerprint != fingerprint:
            raise InputError(
                f"{folder} was started with another job, other options or other data, so it cannot be "
                f"resumed with these. Its own job is {folder / JOB}; --overwrite starts afresh."
            )
        if started and is_finished(folder):
            remarks.note(f"{folder} had already finished.")
            return
        further = [*(frames or ()), *further_files(plan.card)]
        further += [FIGURES, THERMAL_CARD] if datasheet_of(plan) else []
        earlier = earlier_files(folder, further)
        preflight(plan, runner)
        with claimed(folder, clear=overwrite, inputs=tuple(inputs_of(plan.job)), further=earlier):
            release = started.release if started else __version__
            write_started(folder, Started(overrides, fingerprint, further, choice=choice, release=release))
            tried = [one.model for one in choice.candidates] if choice else []
            result = _fit(plan, frames or {}, folder, runner, remarks, began, tried, needed_next)
            write_result(folder, result.model_copy(update={"choice": choice}) if choice else result)
            (folder / CHECKPOINT).unlink()


def _as_first_planned(plan: Plan, folder: Path, overrides: Mapping[str, Any]) -> Plan | None:
    """A run that release 0.1 began goes on with that release's guesses, which are in its job.toml.

    None unless the plan is of the same model, points, and stated ranges and settings.
    """
    if not (folder / JOB).is_file():
        return None
    stored = load_job(folder / JOB).with_fit(overrides)
    bare = stored.job.model_copy(update={"model": stored.job.model.model_copy(update={"assumed": {}})})
    earlier = make_plan(replace(stored, job=bare), Observer())

    settings = ["seed", *plan.source.job.fit.model_dump(exclude_defaults=True)]

    def outline(one: Plan) -> tuple[object, ...]:
        ranges = {p.name: (p.min, p.max) for p in one.parameters}
        stated = [
            ranges.get(name)
            for name, own in plan.source.job.parameters.items()
            if None not in (own.min, own.max)
        ]
        points = [(dataset.source, int(dataset.selected.sum())) for dataset in one.objective.datasets]
        temperatures = [measurement.temperature for measurement in one.job.measurement]
        return one.card.type, stated, points, temperatures, [getattr(one.job.fit, key) for key in settings]

    return earlier if outline(earlier) == outline(plan) else None


def _fit(
    plan: Plan,
    frames: Frames,
    folder: Path,
    runner: Runner,
    remarks: Remarks,
    began: float,
    tried: list[str],
    needed_next: Sequence[str],
) -> RunResult:
    job = write_job(folder, plan.job, frames)
    assert job.fit.budget
    with (
        importing([CONCLUSION, *needed_next]),
        contextlib.closing(History(job.fit.budget, remarks, folder / CHECKPOINT)) as history,
    ):
        searching = time.perf_counter()
        found = _search(plan, runner, history, remarks)
        seconds = time.perf_counter() - searching
    from orchestrator.workflows.conclusion import Searched, conclude

    remarks.progress(Progress("proof", history.simulations, job.fit.budget, math.nan))
    return conclude(
        Searched(plan, job, found, history, seconds, tried), frames, folder, runner, remarks, began
    )


def _search(plan: Plan, runner: Runner, history: History, observer: Observer) -> Found:
    if plan.wafer:
        from orchestrator.workflows.wafer.search import search_wafer

        return search_wafer(plan, runner, history, observer)
    return search(plan, runner_for(plan, runner), history, observer)
