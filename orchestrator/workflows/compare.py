"""Several cards on the same measurements, with the same targets, floors and norm."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from orchestrator.errors import InputError
from orchestrator.jobs.learn_job import is_learn_job, load_learn_job
from orchestrator.jobs.schema import ModelSection
from orchestrator.jobs.source import Frames, JobSource, load_job
from orchestrator.objective.norms import Norm
from orchestrator.objective.objective import Objective
from orchestrator.observer import Observer
from orchestrator.planning.analyses import PlannedMeasurement, decide_analysis
from orchestrator.planning.light import with_light
from orchestrator.planning.measurements import Measurement, read_measurements
from orchestrator.planning.model import Model, device_of, load_model, naming_flags
from orchestrator.planning.options import options_of
from orchestrator.runfolder.curves import curves_csv
from orchestrator.runfolder.layout import CARD, JOB
from orchestrator.runfolder.result import Result, RunResult, TargetErrors
from orchestrator.runfolder.result_file import read_result, run_folder_of
from orchestrator.spice.runners.runner import Runner
from orchestrator.workflows.scores import scores, total_loss
from orchestrator.workflows.subjects import Choices


@dataclass(frozen=True)
class Entrant:
    """A card to compare. `result` is its run's, and None for a card from elsewhere."""

    name: str
    section: ModelSection
    result: Result | None


@dataclass(frozen=True)
class Scored:
    """A card on the common data. `values` are the numbers on it, and `curves` is a curves.csv."""

    name: str
    values: dict[str, float]
    norm: Norm
    errors: dict[str, TargetErrors]
    loss: float
    curves: str


def entrants_of(paths: Sequence[Path], choices: Choices) -> list[Entrant]:
    """`choices` applies to card files. Each is named by as little of its path as tells it from the others."""
    found, names = [], [path.resolve().name for path in paths]
    names = [name if names.count(name) == 1 else str(path) for name, path in zip(names, paths, strict=True)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{repeated[0]} is given twice. Give each run or card once.")
    for name, path in zip(names, paths, strict=True):
        if folder := run_folder_of(path):
            section = ModelSection(source=str(folder.absolute() / CARD))
            found.append(Entrant(name, section, read_result(folder)))
        else:
            # Loaded as a start is, so that a PDK's wrapper is flattened for the measured sizes.
            keys = {"card": choices.card, "section": choices.section, "terminals": choices.terminals}
            found.append(
                Entrant(name, ModelSection(start=str(path.absolute())).model_copy(update=keys), None)
            )
    return found


def job_of(path: Path) -> JobSource:
    """From a run's folder or a job file, whether it is to fit or to learn."""
    if path.is_dir():
        if read_result(path).kind == "lot":
            raise InputError(f"{path} is a lot, which has no one measurement. Give --data a device's files.")
        path = path / JOB
    return load_learn_job(path, {}).source if is_learn_job(path) else load_job(path)


def compare(
    entrants: Sequence[Entrant], data: JobSource, frames: Frames, runner: Runner, observer: Observer
) -> list[Scored]:
    """Of the job `data`, only the measurements and the norm count."""
    sources = [_with_model(data, one.section) for one in entrants]
    with naming_flags():
        devices = [device_of(source) for source in sources]
    for one, device in zip(entrants, devices, strict=True):
        if device != devices[0]:
            raise InputError(
                f"{entrants[0].name} is a {devices[0]} and {one.name} is a {device}. Compare like with like."
            )
    measurements = read_measurements(data, devices[0], observer, frames)
    norm = Norm(data.job.fit.norm, data.job.fit.clip, data.job.fit.p)
    # Fitted circuit values belong to the bench, so a card that has none of its own takes the first run's.
    in_circuit = {name for one in measurements for name in one.given.circuit}
    circuits = [
        {k: v for k, v in one.result.parameters.items() if k in in_circuit} if one.result else {}
        for one in entrants
    ]
    settled, found = measurements, []
    for entrant, source, circuit in zip(entrants, sources, circuits, strict=True):
        model = load_model(source, 1, measurements, observer)
        instances = [_instance(one, entrant, model, observer) for one in measurements]
        instances = with_light(model, measurements, instances, model.card.values.get("iph"))
        analyses = [decide_analysis(one, model, observer) for one in settled]
        planned = [PlannedMeasurement(*pair) for pair in zip(analyses, instances, strict=True)]
        # The first card settles targets, floors and offsets. Deciding again only checks the others.
        settled = [replace(one.analysis.measurement, given=one.section()) for one in planned]
        options = options_of(model, analyses) | (entrant.result.fit.options if entrant.result else {})
        objective = Objective([one.dataset(model.card, options) for one in planned], norm)
        everything = objective.select()
        trial = circuit or next(filter(None, circuits), {})
        [simulated] = everything.simulate(
            runner, [trial], f"{entrant.name} does not run on all points", "batch"
        )
        errors, loss = scores(objective, simulated, simulated), total_loss(objective, simulated)
        on_card = {**model.card.inner_values(), **model.card.values}
        values = {name: float(value) for name, value in on_card.items() if not isinstance(value, str)}
        found.append(Scored(entrant.name, values, norm, errors, loss, curves_csv(objective, simulated)))
    return found


def _with_model(data: JobSource, section: ModelSection) -> JobSource:
    return replace(data, job=data.job.model_copy(update={"model": section, "parameters": {}}))


def _instance(one: Measurement, entrant: Entrant, model: Model, observer: Observer) -> dict[str, float]:
    """A run places its card as it did for that file; any other card gets the sizes that it knows."""
    given = one.given.instance
    for about in entrant.result.errors.values() if isinstance(entrant.result, RunResult) else ():
        same_size = all(about.instance.get(n, v) == v for n, v in given.items() if n in ("w", "l"))
        if about.file == one.name and same_size:
            return dict(about.instance)
    known = {"m", *(model.known_names() or ("area", "pj", *model.geometry.values()))}
    if dropped := sorted(given.keys() - known):
        observer.warn(f"{entrant.name} takes no {', '.join(dropped)}, and is simulated without.")
    instance = {name: value for name, value in given.items() if name in known}
    # A subcircuit's values are defaults, which a header's size replaces. A model's were chosen.
    on_card = () if model.card.letter == "X" else model.card.values
    return model.wrapper_instance(one) | model.instance_for(one, instance, on_card)
