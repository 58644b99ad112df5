"""A job that names a datasheet becomes one with a weighted measurement for each of its figures."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from orchestrator.errors import InputError
from orchestrator.jobs.schema import MeasurementSection
from orchestrator.jobs.source import Frames, JobSource
from orchestrator.measurements import Table, select
from orchestrator.measurements.datasheets import is_datasheet, read_datasheet
from orchestrator.measurements.datasheets.figures import FIGURE, FORMAT, tables_of
from orchestrator.measurements.datasheets.limits import limit_of
from orchestrator.measurements.datasheets.sheet import Datasheet
from orchestrator.observer import Observer
from orchestrator.planning.analyses.datasheet import target_of
from orchestrator.planning.measurements import files_of
from orchestrator.planning.plan import Plan

MODEL = "power_fet"
# The errors are a model's and not a meter's, so none is clipped. The first guess has seen every point, so
# none can be held out at random, and it is near enough for one descent.
_SEARCH = {"norm": "l2", "test_fraction": 0.0, "optimizer": "local", "budget": 110}
_PLATEAU_SHARE = 0.4  # of the plateau's limit: the RMS error of a gate charge that counts as much


def datasheet_of(plan: Plan) -> Datasheet | None:
    """None unless all of the plan's measurements are figures of one."""
    own = [one.analysis.measurement for one in plan.measurements]
    return (
        read_datasheet(Path(own[0].table.source)) if all(one.table.format == FORMAT for one in own) else None
    )


def is_power_fet(plan: Plan) -> bool:
    return bool(plan.model.entry and plan.model.entry.name == MODEL)


def with_figures(source: JobSource, frames: Frames, observer: Observer) -> JobSource:
    """Any other job is returned as it is. A section that has a `sheet` is one figure already."""
    job, sections, numbers = source.job, list[MeasurementSection](), list[list[int]]()
    paths: dict[Path, None] = {}
    for index, given in enumerate(job.measurement):
        try:
            files = [] if given.file in frames else files_of(source, index)
        except InputError:  # the plan names a missing file, after the faults of the job itself
            files = []
        own = [given]
        if len(files) == 1 and is_datasheet(files[0]):
            paths[files[0].resolve()] = None
            own = [given] if given.sheet else _figures(files[0], given, source.place("measurement", index))
            for remark in read_datasheet(files[0]).remarks:
                observer.note(f"{files[0].name}: {remark}")
        numbers.append([len(sections) + 1 + k for k in range(len(own))])
        sections += own
    if not paths:
        return source
    if len(paths) > 1:
        first, second, *_ = paths
        raise InputError(f"{first.name} and {second.name} are two datasheets. Fit each part by itself.")
    model = job.model if job.model.is_named else job.model.model_copy(update={"name": MODEL})
    near = model.name == MODEL or model.start
    usual = {key: value for key, value in _SEARCH.items() if near or key in ("norm", "test_fraction")}
    unset = {k: v for k, v in usual.items() if k not in job.fit.model_fields_set}
    stages = [
        stage.model_copy(update={"measurements": [n for k in stage.measurements for n in numbers[k - 1]]})
        if stage.measurements and all(1 <= k <= len(numbers) for k in stage.measurements)
        else stage
        for stage in job.stage
    ]
    changes = {
        "model": model,
        "measurement": sections,
        "fit": job.fit.model_copy(update=unset),
        "stage": stages,
    }
    return replace(source, job=job.model_copy(update=changes))


def _figures(path: Path, given: MeasurementSection, place: str) -> list[MeasurementSection]:
    for key in ("temperature", "targets", "forced", "capacitance", "holdout"):
        if getattr(given, key) not in (None, {}, False):
            raise InputError(
                f"{place}{path.name} has many figures, and `{key}` belongs to one. Remove it, "
                "or name the figure as `sheet`."
            )
    sheet = read_datasheet(path)
    tables = {name: one for name, one in tables_of(sheet, str(path)).items() if _is_wanted(one, given.where)}
    kinds = [table.header[FIGURE] for table in tables.values()]
    if "output" not in kinds:
        raise InputError(f'{place}no point of the output curves of {path.name} meets "{given.where}".')
    sections = []
    for (name, table), kind in zip(tables.items(), kinds, strict=True):
        quantity, target = target_of(kind)
        weight = limit_of(sheet, kind) ** -2 / (_PLATEAU_SHARE**2 if kind == "charge" else 1)
        if kind in ("output", "reverse"):  # a temperature with one curve says less than one with a family
            weight *= min(len(np.unique(table.columns["vg"])) / 3, 1)
        weight /= kinds.count(kind) if kind in ("ron", "charge") else 1
        target = target.model_copy(update={"weight": float(f"{weight:.3g}")})
        where = given.where if kind in ("output", "reverse") else None
        sections.append(
            given.model_copy(update={"sheet": name, "where": where, "targets": {quantity: target}})
        )
    return sections


def _is_wanted(table: Table, where: str | None) -> bool:
    """`where` picks among the output and reverse curves. An Rds(on) goes with the curves that it repeats."""
    header, own = table.header, table.columns
    if not where or header[FIGURE] not in ("output", "reverse", "ron"):
        return True
    if header[FIGURE] != "ron":
        return bool(select(table, where).any())
    current = float(header["current"]) + 0 * own["tj"]
    columns = {"vg": float(header["gate"]) + 0 * current, "vd": own["ron"] * current, "id": current}
    return bool(select(replace(table, columns=columns | {"temperature": own["tj"]}), where).all())
