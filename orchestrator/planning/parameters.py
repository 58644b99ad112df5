"""The [parameters] section, the data and the catalogue together decide what is free and over which range."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from orchestrator.arrays import Values
from orchestrator.assess.noise import despiked, wild_readings
from orchestrator.errors import InputError, suggest
from orchestrator.jobs.schema import AssumedSection, ParameterSection
from orchestrator.jobs.source import JobSource
from orchestrator.models.guesses import Guess, Sweep, guess
from orchestrator.models.parameters import Parameter
from orchestrator.models.priors import Assumption
from orchestrator.objective.objective import with_ties
from orchestrator.observer import Observer
from orchestrator.planning.analyses import Analysis
from orchestrator.planning.analyses.capacitance import CapacitanceAnalysis
from orchestrator.planning.assumptions import assume, is_new
from orchestrator.planning.measurements import ROOM_TEMPERATURE, Measurement
from orchestrator.planning.model import Model
from orchestrator.planning.priors import prior_for, section_of, wants_priors


@dataclass(frozen=True)
class Chosen:
    """`fixed` and `tied` are the job's with what was guessed, and `size` is a guessed geometry."""

    free: tuple[Parameter, ...]
    fixed: dict[str, float]
    tied: dict[str, str]
    assumed: dict[str, Assumption]
    size: dict[str, float]

    @property
    def held(self) -> dict[str, float]:
        """The values that go on the card and are not searched."""
        held = self.fixed | {name: one.value for name, one in self.assumed.items() if one.value is not None}
        return with_ties(held, self.tied)

    def model_keys(self) -> dict[str, Any]:
        """For the [model] of the run's job.toml."""
        assumed = {name: AssumedSection(**vars(one)) for name, one in self.assumed.items()}
        return {"fixed": self.fixed, "tied": self.tied, "assumed": assumed}

    def sections(self) -> dict[str, ParameterSection]:
        """The [parameters] of the run's job.toml."""
        return {
            p.name: ParameterSection(
                min=p.min,
                max=p.max,
                scale=p.scale,
                start=p.start,
                widen=bool(p.limits) or None,
                prior=section_of(p.prior),
                optional=p.optional or None,
            )
            for p in self.free
        }


def choose_parameters(
    source: JobSource,
    model: Model,
    analyses: Sequence[Analysis],
    instances: Sequence[Values],
    observer: Observer,
) -> Chosen:
    job = source.job
    circuit = {name: value for one in analyses for name, value in one.circuit.items()}
    check_names(source, model, circuit, instances)
    pairs = zip(analyses, instances, strict=True)
    sweeps = [sweep_of(one, instance) for one, instance in pairs if not one.measurement.given.holdout]
    priors = wants_priors(source)
    open_ended = not job.parameters or any(
        p.within is None and None in (p.min, p.max) for p in job.parameters.values()
    )
    guessed = guess(model.entry, model.card, sweeps) if model.entry and open_ended else None
    started = job.parameters and all(p.start is not None for p in job.parameters.values())
    hints = {} if started else _hints(model, sweeps, guessed)
    deciding = None if job.parameters else guessed
    wanted = job.parameters or _guessed_names(source, deciding, observer)

    known = {**model.card.inner_values(), **model.card.values, **circuit}
    free = []
    for name, section in wanted.items():
        try:
            parameter = _parameter(name, section, model, guessed, known.get(name))
            listed = guessed.parameters.get(name) if guessed else None
            listed = listed or (model.entry.parameters.get(name) if model.entry else None)
            usual = listed.prior if listed and priors else None
            prior = None if job.fit.priors is False else prior_for(section, usual, known.get(name))
        except InputError as error:
            raise InputError(f"{source.place('parameters', name)}{error}") from None
        # What the user's card already has stays on it.
        optional = listed.optional if listed and deciding and name not in known else ""
        hint = parameter.clip(hints[name]) if name in hints else None
        free.append(replace(parameter, prior=prior, optional=section.optional or optional, hint=hint))
    if all(p.optional for p in free):
        raise InputError(f"{source.place('parameters')}every parameter is `optional`. Remove that from one.")

    fixed = nominal_temperature(source, model, [one.measurement for one in analyses])
    tied = dict(job.model.tied)
    if deciding and is_new(source, model):
        fixed |= {name: value for name, value in deciding.fixed.items() if name not in model.card.values}
        tied = {n: other for n, other in deciding.tied.items() if n not in (*known, *wanted)} | tied
    fixed |= job.model.fixed
    settled = {*circuit, *fixed, *tied, *wanted, *(name for instance in instances for name in instance)}
    settled |= {model.card.canonical(name) for name in settled}
    tnom = {**known, **fixed}.get(model.tnom or "")
    assumed = assume(
        source, model, analyses, sweeps, deciding, settled, tnom if isinstance(tnom, float) else None
    )
    return Chosen(tuple(free), fixed, tied, assumed, deciding.instance if deciding else {})


def _hints(model: Model, sweeps: Sequence[Sweep], guessed: Guess | None) -> dict[str, float]:
    """Where a search had best look first: at what the data suggest, or else at what is typical."""
    if model.entry is None:
        return {}
    if guessed is None:
        with contextlib.suppress(InputError):  # a job with its own ranges needs no guess
            guessed = guess(model.entry, model.card, sweeps)
    known = {**model.entry.parameters, **(guessed.parameters if guessed else {})}
    typical = {name: p.prior.typical for name, p in known.items() if p.prior}
    return typical | {name: p.start for name, p in known.items() if p.start is not None}


def check_names(source: JobSource, model: Model, circuit: Values, instances: Sequence[Values]) -> None:
    job = source.job
    for name in job.parameters:
        place = source.place("parameters", name)
        if name in job.model.fixed:
            raise InputError(f"{place}{name} is both free and `fixed`. Remove it from one of the two.")
        if any(name in instance for instance in instances):
            raise InputError(f"{place}{name} is both free and in a measurement's `instance`. Remove one.")
        if name not in circuit:
            model.refuse_unknown(name, place)
    for name, other in job.model.tied.items():
        place, valued = source.place("model", "tied", name), [*job.parameters, *job.model.fixed]
        model.refuse_unknown(name, place)
        if name in valued:
            raise InputError(f"{place}{name} is `tied`, and also free or `fixed`. Keep one.")
        if job.parameters and other not in valued:
            raise InputError(
                f"{place}{name} is tied to {other}, which is neither free nor fixed. {suggest(other, valued)}"
            )


def _guessed_names(
    source: JobSource, guessed: Guess | None, observer: Observer
) -> dict[str, ParameterSection]:
    if guessed is None:
        raise InputError(
            f"{source.place('model')}the catalogue has no default parameters for this model. "
            "List those to fit, with min and max, under [parameters] in a job file."
        )
    for note in guessed.notes:
        observer.note(note)
    held = [*source.job.model.fixed, *source.job.model.tied]
    if wanted := {name: ParameterSection() for name in guessed.parameters if name not in held}:
        return wanted
    raise InputError(
        f"{source.place('model', 'fixed')}every parameter is fixed. Free one under [parameters]."
    )


def sweep_of(analysis: Analysis, instance: Values) -> Sweep:
    one = analysis.measurement
    columns = {name: values[one.selected] for name, values in analysis.columns.items()}
    if "i" in analysis.targets and "v" in columns:
        tame = ~wild_readings(columns["v"], columns["i"])
        columns = {name: values[tame] for name, values in columns.items()}
    for name in {"id", "ic", "ib"} & analysis.targets.keys() if "t" not in analysis.forced else ():
        columns[name] = despiked(columns, analysis.forced, one.table.swept, name)
    floors = {name: target.floor or 0.0 for name, target in analysis.targets.items()}
    meter = (
        ("".join(analysis.high), "".join(analysis.low)) if isinstance(analysis, CapacitanceAnalysis) else None
    )
    ports, weight = getattr(analysis, "ports", ()), next(iter(analysis.targets.values())).weight
    stated = one.table.header
    return Sweep(columns, floors, one.temperature, instance, meter, analysis.forced, ports, stated, weight)


def nominal_temperature(
    source: JobSource, model: Model, measurements: Sequence[Measurement]
) -> dict[str, float]:
    """A card without TNOM is shifted from 27 C, so a new one gets the measurement nearest to that."""
    name = model.tnom
    if name is None or name in model.card.values or name in map(model.card.canonical, source.job.parameters):
        return {}
    if not is_new(source, model):  # an existing card's other values apply at the default
        declared = model.card.module.parameters[name].default if model.card.module else None
        return {name: ROOM_TEMPERATURE if declared is None else declared}
    if model.card.module and (model.card.module.parameters[name].default or 0) > 200:
        return {}  # in kelvin, against the convention: the model's default stays
    fitted = [one.temperature for one in measurements if not one.given.holdout]
    return {name: min(fitted, key=lambda temperature: abs(temperature - ROOM_TEMPERATURE))}


def _parameter(
    name: str, section: ParameterSection, model: Model, guessed: Guess | None, on_card: float | str | None
) -> Parameter:
    listed = model.entry.parameters.get(name) if model.entry else None
    default = guessed.parameters.get(name, listed) if guessed else listed
    declared = model.card.module.parameters.get(name) if model.card.module else None
    low, high, scale, start = section.min, section.max, section.scale, section.start
    if section.within is not None:
        centre = on_card if start is None else start
        centre = declared.default if centre is None and declared else centre
        if low is not None or high is not None or not isinstance(centre, float) or not centre:
            raise InputError(
                f"`within` needs a value of {name} other than zero to start from, and no min or max."
            )
        low, high = sorted([centre / (1 + section.within), centre * (1 + section.within)])
        low, high = (max(low, declared.low), min(high, declared.high)) if declared else (low, high)
        scale, start = scale or "log", centre
    from_catalogue = low is None and high is None
    if low is None or high is None:
        if default is None:
            raise InputError(f"the catalogue has no range for {name}. Give both min and max.")
        if from_catalogue and isinstance(on_card, float) and (on_card > 0 or default.scale == "linear"):
            default = replace(default, min=min(default.min, on_card), max=max(default.max, on_card))
        low, high = default.min if low is None else low, default.max if high is None else high
        scale = scale or (default.scale if low * high > 0 else "linear")
        if start is None and on_card is None and default.start is not None and low <= high:
            start = min(max(default.start, low), high)
    parameter = Parameter(name, low, high, scale or "linear", start)
    if declared and declared.integer:
        raise InputError(
            f"{name} is a whole number in this model, and cannot be searched. Move it to `fixed`."
        )
    if declared and (low < declared.low or high > declared.high):
        raise InputError(
            f"{name} runs from {low:g} to {high:g}, but the model allows only {declared.low:g} to "
            f"{declared.high:g}, and an open end not at all. Narrow the range."
        )
    widen = bool(from_catalogue and default and default.limits) if section.widen is None else section.widen
    if widen and not listed:
        raise InputError(f"the catalogue has no limits for {name}, so it cannot be widened. Remove `widen`.")
    return replace(
        parameter,
        start=parameter.clip(on_card) if start is None and isinstance(on_card, float) else start,
        limits=listed.limits if listed and widen else None,
        unit=listed.unit if listed else declared.unit if declared else "",
        group=listed.group if listed else "",
    )
