"""`fit`: a job file, or measurements and a model, to a run folder."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from orchestrator.api.per_file import Each, flag_of, keys_per_file
from orchestrator.api.run import Run, load_run
from orchestrator.errors import InputError
from orchestrator.files import home_expanded
from orchestrator.jobs.source import Frames, JobSource, from_table, load_job
from orchestrator.observer import Observer
from orchestrator.report import write_report
from orchestrator.runfolder.claim import default_folder
from orchestrator.workflows.fit import fit_job

if TYPE_CHECKING:
    import pandas

Data: TypeAlias = Union[str, os.PathLike[str], "pandas.DataFrame"]
REPORTING = ("orchestrator.report.documents", "orchestrator.report.summaries")


def fit(
    source: JobSource | Data | Sequence[Data],
    *,
    model: str | os.PathLike[str] | None = None,
    start: str | os.PathLike[str] | None = None,
    card: str | None = None,
    section: str | None = None,
    terminals: Sequence[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    name: str | None = None,
    temperature: Each[float] | None = None,
    columns: Mapping[str, Each[str]] | None = None,
    bias: Mapping[str, Each[float]] | None = None,
    instance: Mapping[str, Each[float]] | None = None,
    sheet: Each[str] | None = None,
    where: Each[str] | None = None,
    forced: Sequence[str] | Sequence[Sequence[str] | None] | None = None,
    series_resistance: Mapping[str, Each[float]] | None = None,
    open: Each[str | os.PathLike[str]] | None = None,
    short: Each[str | os.PathLike[str]] | None = None,
    optimizer: str | None = None,
    norm: str | None = None,
    seed: int | None = None,
    budget: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    observer: Observer | None = None,
) -> Run:
    """Fit a job file, or fit `model` to measurement files or DataFrames. Returns the finished run.

    With no `model`, spicefit chooses one of the catalogue's.

    The arguments are the flags of `spicefit fit`. One that describes the files is a list with a value for
    each, or one value for those that do not state their own.
    """
    measurement = {
        "temperature": temperature,
        "columns": columns,
        "instance": instance,
        "sheet": sheet,
        "where": where,
        "forced": forced,
        "series_resistance": series_resistance,
        "open": open,
        "short": short,
    }
    origin = {"start": start, "card": card, "section": section, "terminals": terminals}
    job, frames, stem = job_from(source, model, bias or {}, measurement, origin, choosing=True)
    folder = home_expanded(out) if out is not None else default_folder(stem, resume or overwrite)
    options = {"optimizer": optimizer, "norm": norm, "seed": seed, "budget": budget, "engine": engine}
    options["name"] = name
    fit_job(
        job,
        folder,
        overrides={key: plain(value) for key, value in options.items() if value is not None},
        frames=frames,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        observer=observer,
        needed_next=REPORTING,
    )
    write_report(folder)
    return load_run(folder)


def plain(value: Any) -> Any:
    """numpy's numbers and arrays as Python's, and paths as text, which is what a job holds."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def job_from(
    source: JobSource | Data | Sequence[Data],
    model: str | os.PathLike[str] | None,
    bias: Mapping[str, Each[float]],
    measurement: Mapping[str, Any],
    origin: Mapping[str, Any] | None = None,
    *,
    choosing: bool = False,
) -> tuple[JobSource, Frames, str]:
    """The job, the DataFrames that stand in for its files, and a name for its folder.

    `measurement` holds keys of [[measurement]], and `origin` further keys of [model]. With `choosing`, the
    job may name no model.
    """
    if isinstance(source, JobSource):
        return source, {}, Path(source.name).stem
    several = isinstance(source, Sequence | Iterator) and not isinstance(source, str)
    items: list[Any] = list(source) if several else [source]  # type: ignore[arg-type]
    given, keys = _given({**measurement, "bias": bias}), _given(origin or {})
    jobs = [
        home_expanded(item)
        for item in items
        if isinstance(item, str | os.PathLike) and Path(item).suffix.lower() == ".toml"
    ]
    if jobs:
        extra = [*given, *keys, *["model"] * (model is not None)]
        if len(items) > 1 or extra:
            what = flag_of(extra[0]) if extra else "other files"
            raise InputError(
                f"{jobs[0]} is a job file, which cannot be combined with {what}. Put that into the job."
            )
        named = jobs[0].resolve().parent.name if jobs[0].stem == "job" else jobs[0].stem
        return load_job(jobs[0]), {}, named
    if (model is None and "start" not in keys and not choosing) or not items:
        raise InputError(
            "Give a job file (.toml), or measurements and --model NAME. `spicefit models` lists them."
        )
    if len(items) == 1 and isinstance(given.get("sheet"), list):
        items *= len(set(given["sheet"]))  # several sheets of one workbook
    frames = {}
    sections, once = keys_per_file(given, len(items))
    for number, (item, section) in enumerate(zip(items, sections, strict=True), 1):
        if isinstance(item, str | os.PathLike):
            section["file"] = os.fspath(item)
        else:
            section["file"] = f"measurement{number}.csv"
            frames[section["file"]] = item
    if model is not None:
        keys["source" if Path(model).suffix or Path(model).name != str(model) else "name"] = os.fspath(model)
    job = from_table({"model": keys, "measurement": sections}, Path())
    return replace(job, given_once=once), frames, Path(sections[0]["file"]).stem


def _given(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in plain(keys).items() if value not in (None, {}, [])}
