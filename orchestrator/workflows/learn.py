"""One learned diode, from measurements to run folder."""

import contextlib
import hashlib
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import cast

import numpy as np

from orchestrator.arrays import Floats, Mask
from orchestrator.assess.subject import Subject
from orchestrator.errors import InputError
from orchestrator.files import checksum
from orchestrator.jobs.learn_job import LearnJob
from orchestrator.jobs.schema import TargetSection
from orchestrator.jobs.source import Frames
from orchestrator.learned import Learned, Options, train
from orchestrator.measurements.columns.choices import flag
from orchestrator.models.card import SUBCIRCUIT, Card
from orchestrator.models.library.loading import load_card
from orchestrator.models.netlist.statements import Statement
from orchestrator.models.terminals import DEVICES
from orchestrator.models.veriloga.compiler import compile_text
from orchestrator.objective.dataset import Dataset, DcSetup, Target
from orchestrator.objective.norms import Norm
from orchestrator.objective.objective import Objective
from orchestrator.observer import Observer, Remarks
from orchestrator.planning.floors import with_floors
from orchestrator.planning.measurements import Measurement, read_measurements
from orchestrator.runfolder.card import write_card
from orchestrator.runfolder.claim import claimed, refuse_occupied
from orchestrator.runfolder.curves import write_curves, write_model_curve
from orchestrator.runfolder.inputs import write_learn_job
from orchestrator.runfolder.limits import Limits
from orchestrator.runfolder.result import Assumed, Learning, RunResult, Settings
from orchestrator.runfolder.result_file import write_result
from orchestrator.runfolder.started import LEARNED, Started, earlier_files, write_started
from orchestrator.runfolder.verdict import failed_checks, verdict_of
from orchestrator.spice.benches.bench import Conditions
from orchestrator.spice.benches.options import options_for
from orchestrator.spice.benches.templates import Template
from orchestrator.spice.runners.opening import open_runner
from orchestrator.spice.runners.runner import Runner, Task, simulate
from orchestrator.threads import one_blas_thread
from orchestrator.workflows.checks import checks_of_run
from orchestrator.workflows.grade import grade_of, unseen_points
from orchestrator.workflows.provenance import card_summary, versions
from orchestrator.workflows.scores import scores, total_loss
from orchestrator.workflows.validity import measured_ranges

_NORM = Norm("rms")
_ASSUMED = {
    "temperature_law": Assumed(
        value=None, governs="temperature", reason="A learned diode does not change with temperature."
    ),
    "cj": Assumed(
        value=None, governs="switching", reason="No capacitance was measured, so it is a small constant."
    ),
}
_FEWEST_TO_SPLIT = 10  # voltages


def learn_into(job: LearnJob, folder: Path, frames: Frames, overwrite: bool, observer: Observer) -> None:
    """Fill `folder` with all but the pictures and the report."""
    began, remarks = time.perf_counter(), Remarks(observer)
    if not overwrite:
        refuse_occupied(folder, "Give --overwrite to replace that run, or another --out.")
    earlier = earlier_files(folder, frames)
    with contextlib.closing(open_runner(workers=1)) as runner:
        measurements = _measurements(job, frames, remarks)
        floors = [_floor(one, remarks) for one in measurements]
        fraction = _test_fraction(job, measurements, remarks)
        model = _trained(measurements, job.options)
        for remark in model.remarks:
            remarks.note(remark)
        card = card_of(model)
        card = replace(card, name=job.name or card.name)
        objective = _objective(measurements, floors, model, card, fraction)
        # The held-out errors come from a model that never saw those points; the exported one has seen all.
        blind = None
        if objective.test.any():
            seen = [
                replace(one, selected=one.selected & ~_test_rows(objective, dataset))
                for one, dataset in zip(measurements, objective.datasets, strict=True)
            ]
            blind = _simulated(objective, card_of(_trained(seen, job.options)), runner)
        files = [Path(one.file) for one in measurements if one.file not in frames]
        with claimed(folder, clear=overwrite, inputs=tuple(files), further=earlier):
            write_started(folder, Started({}, LEARNED, list(frames)))
            sections = [one.section() for one in measurements]
            files = write_learn_job(folder, replace(job, test_fraction=fraction), sections, frames)
            limits = Limits(measured_ranges(objective), _ASSUMED)
            write_card(folder, card, _options(model), {}, limits)
            card = load_card(folder, modules=card.modules)
            simulated = _simulated(objective, card, runner)
            write_curves(folder, objective, simulated)
            write_model_curve(
                folder, *_model_curve(model, Subject(card, _conditions(measurements[0])), runner)
            )
            checks, runs = checks_of_run(card, objective, runner, remarks), 1 if blind is None else 2
            settings = {"test_fraction": fraction, "seed": model.options.seed, "options": _options(model)}
            settings |= {"name": job.name} if job.name else {}
            found = grade_of(objective, simulated, blind, doubts=list(failed_checks(checks)))
            between = {} if blind is None else unseen_points(objective, blind, found)
            result = RunResult(
                kind="learn",
                grade=found.grade,
                verdict=verdict_of(found).model_copy(update={"unseen_points_percent": between}),
                parameters={},
                ranges={},
                valid=limits.valid,
                assumed=limits.assumed,
                undetermined=[],
                checks=checks,
                errors=scores(objective, simulated, simulated if blind is None else blind),
                loss=total_loss(objective, simulated),
                learned=_summary(model),
                model=card_summary(card),
                fit=Settings.model_validate({"norm": _NORM.name, **settings}),
                inputs={path.name: checksum(path) for path in files},
                versions=versions(card),
                simulations=runs,
                simulated_points=runs * objective.select().cost,
                failed_simulations={},
                seconds=time.perf_counter() - began,
                notes=remarks.notes,
                warnings=remarks.warnings,
            )
            write_result(folder, result)


def card_of(model: Learned) -> Card:
    """The model, compiled and wrapped in a subcircuit."""
    name = f"{model.options.method}_diode"
    # ngspice holds one module of a name, so two learned models need two names to share a circuit.
    module = compile_text(
        model.verilog_a(f"{name}_{hashlib.sha256(model.verilog_a(name).encode()).hexdigest()[:8]}")
    )
    lines = ("Ncore a c core", f".model core {module.name} cj={{cj}}")
    return Card(
        name,
        SUBCIRCUIT,
        DEVICES["diode"],
        ("a", "c"),
        {"cj": module.parameters["cj"].default or 0.0},
        (module,),
        pins=("a", "c"),
        body=tuple(Statement(line, name) for line in lines),
    )


def _measurements(job: LearnJob, frames: Frames, observer: Observer) -> list[Measurement]:
    measurements = read_measurements(job.source, "diode", observer, frames)
    for one in measurements:
        if not {"v", "i"} <= one.table.columns.keys():
            raise InputError(
                f"{one.place}{one.name} has {', '.join(one.table.columns)}, but v and i are needed. "
                "Name them with --column v=NAME --column i=NAME."
            )
        if one.given.series_resistance.keys() - {"a", "c"}:
            raise InputError(
                f'{one.place}series_resistance takes the terminals "a" and "c". Remove the others.'
            )
        if other := next((o for o in measurements if o.file == one.file and o.label != one.label), None):
            raise InputError(
                f"{one.name} and {other.name} were taken under different conditions; a model is learned "
                f"under one. Give {flag('--where', one.where or '')}."
            )
    degrees = sorted({one.temperature for one in measurements})
    if degrees[-1] - degrees[0] > 2:
        raise InputError(
            f"The data is at {', '.join(f'{d:g}' for d in degrees)} C; a model is learned at one. "
            f'Give the files of one, or --where "abs(temperature - {degrees[0]:g}) < 1".'
        )
    if all(one.given.holdout for one in measurements):
        raise InputError(f"{measurements[0].place}every measurement is held out. Leave one to learn from.")
    return measurements


def _floor(one: Measurement, observer: Observer) -> float | None:
    """That of a fit to the same file, so that the errors of the two compare."""
    targets, _ = with_floors(one, ["v"], {"i": TargetSection()}, observer, chosen=True)
    return targets["i"].floor


def _conditions(one: Measurement) -> Conditions:
    return Conditions(one.temperature, series_resistance=one.given.series_resistance)


def _test_fraction(job: LearnJob, measurements: Sequence[Measurement], observer: Observer) -> float:
    if job.test_fraction is not None:
        return float(job.test_fraction)
    if len(np.unique(_readings(measurements)[0])) < _FEWEST_TO_SPLIT:
        observer.warn(f"With fewer than {_FEWEST_TO_SPLIT} voltages none is held out, so the errors flatter.")
        return 0.0
    return 0.0 if any(one.given.holdout for one in measurements) else 0.2


def _readings(measurements: Sequence[Measurement]) -> tuple[Floats, Floats]:
    """The voltage across the diode itself, and the current."""
    v, i = ([one.table.columns[name][one.selected] for one in measurements] for name in "vi")
    leads = [sum(one.given.series_resistance.values()) for one in measurements]
    return np.concatenate([a - lead * b for a, b, lead in zip(v, i, leads, strict=True)]), np.concatenate(i)


def _trained(measurements: Sequence[Measurement], options: Options) -> Learned:
    try:
        with one_blas_thread():
            return train(*_readings(measurements), options)
    except InputError as error:
        raise InputError(f"{', '.join(one.name for one in measurements)}: {error}") from None


def _options(model: Learned) -> dict[str, float]:
    finest = min(model.floor, float(model.details.get("reverse_floor", model.floor)))
    return options_for(finest, max(map(abs, model.span)))


def _objective(
    measurements: Sequence[Measurement],
    floors: Sequence[float | None],
    model: Learned,
    card: Card,
    fraction: float,
) -> Objective:
    datasets = []
    for one, floor in zip(measurements, floors, strict=True):
        v, i = one.table.columns["v"], one.table.columns["i"]
        if model.options.constrained:
            reverse = float(model.details.get("reverse_offset", model.offset))
            # A reading at 0 V can come from the meter of either side.
            backwards = (v < 0) | ((v == 0) & (np.abs(i - reverse) < np.abs(i - model.offset)))
            i = i - np.where(backwards, reverse, model.offset)
        setup = DcSetup(card, Template.shipped("diode"), _conditions(one), _options(model))
        targets = (Target("i", "log", floor),)
        datasets.append(
            Dataset(one.name, setup, {"v": v, "i": i}, ("v",), "v", one.selected, targets, one.given.holdout)
        )
    return Objective(datasets, _NORM, fraction, model.options.seed)


def _test_rows(objective: Objective, dataset: Dataset) -> Mask:
    [series] = [one for one in objective.series if one.dataset is dataset]
    return np.isin(np.arange(len(dataset.selected)), series.rows[series.test])


def _simulated(objective: Objective, card: Card, runner: Runner) -> Floats:
    """Every row of the objective, with this card."""
    datasets = [
        replace(one, setup=replace(cast(DcSetup, one.setup), card=card)) for one in objective.datasets
    ]
    everything = Objective(datasets, _NORM).select()
    return everything.simulate(runner, [{}], "The learned model does not run on all points", "batch")[0]


def _model_curve(model: Learned, subject: Subject, runner: Runner) -> tuple[Floats, Floats]:
    """The current between the readings and a little beyond, where a learned model can go astray."""
    low, high = min(model.span[0], 0.0), max(model.span[1], 0.0)
    near = np.linspace(-0.1, 1.05, 461) * (high or -low / 100)
    v = np.unique(np.concatenate([np.linspace(1.02 * low, 0, 400), near]))
    bench = subject.sweep({"v": v}, _options(model))
    [[i, _]] = simulate(runner, [Task(bench)], "The learned model does not run between its points")
    return v, i


def _summary(model: Learned) -> Learning:
    return Learning(
        options=asdict(model.options),
        noise=model.floor,
        offset=model.offset,
        details=dict(model.details),
        transforms=asdict(model.transforms),
    )
