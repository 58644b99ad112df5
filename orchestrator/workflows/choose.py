"""Chooses the model for a job that names none: the simplest that is about as good as the best."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from orchestrator.errors import InputError, SpicefitError
from orchestrator.jobs.schema import MeasurementSection
from orchestrator.jobs.source import Frames, JobSource
from orchestrator.observer import Observer
from orchestrator.planning.kinds import LIT, Kind, device_in, kind_of
from orchestrator.planning.light import CELL
from orchestrator.planning.measurements import Measurement, read_measurements, with_capacitances
from orchestrator.planning.plan import Plan, make_plan
from orchestrator.planning.wafer import sizes_of
from orchestrator.runfolder.result import Candidate, Choice
from orchestrator.spice.runners.runner import Runner
from orchestrator.workflows.choose_race import Entrant, Score, Yardstick, entrant_of, yardstick_for
from orchestrator.workflows.choose_split import Split, only, open_rows, split_of

# Shares of the best one's error. With short fits and few curves, errors differ by this much by chance.
_AS_GOOD_UNSEEN, _AS_GOOD_SEEN = 0.25, 0.4
_OVERFITTED = 2.0  # times the least unseen error
_LARGE = 0.08  # an error beyond this is mostly what no candidate explains, and earns no wider margin
_NEGLIGIBLE = 0.002  # an error that no meter's calibration vouches for
_MOST_NOISE = 0.02
_FEWEST_UNSEEN = 3


def with_choice(source: JobSource, choice: Choice) -> JobSource:
    return _with_model(source, choice.model, LIT in choice.kinds)


def _with_model(source: JobSource, name: str, lit: bool) -> JobSource:
    job = source.job
    sections = [_placed(section, name, lit) for section in job.measurement]
    model = job.model.model_copy(update={"name": name})
    return replace(source, job=job.model_copy(update={"model": model, "measurement": sections}))


def _placed(section: MeasurementSection, name: str, lit: bool) -> MeasurementSection:
    """A cell's model would take a dark diode's offset for light, so it is told that there was none."""
    dark = {"light": 0.0} if name == CELL and not lit else {}
    return section.model_copy(update={"instance": dark | section.instance})


def choose(source: JobSource, frames: Frames, runner: Runner, observer: Observer) -> Choice:
    """Nothing is said of the data here: the chosen model's own plan does that."""
    job = source.job
    if job.parameters or job.model.fixed or job.stage:
        raise InputError(
            f"{source.place('model')}the job has parameters or stages, which belong to one model. "
            "Give `name` for a model of the catalogue, or `source` for a file."
        )
    device = device_in(source, frames)
    measurements = with_capacitances(
        read_measurements(source, device, Observer(), frames), device, Observer()
    )
    kind = kind_of(device, [one for one in measurements if not one.given.holdout] or measurements)
    if len(kind.candidates) == 1:
        return _choice(kind, kind.candidates[0], "It is the catalogue's model for that.", {})
    if kind.names == ("MOSFET",) and len(sizes_of(measurements)) > 2:
        return _choice(
            kind, "psp103", "The files are of several sizes, and its scaling laws are the richest.", {}
        )
    whole = _first_plan(source, kind, measurements)
    usable = open_rows(whole)
    splits = [split_of(dataset, rows) for dataset, rows in zip(whole.objective.datasets, usable, strict=True)]
    if sum(int(split.unseen.sum()) for split in splits) < _FEWEST_UNSEEN:
        why = "It is the simplest, and the points are too few to compare models on."
        return _choice(kind, whole.job.model.name or "", why, {})
    known = only(measurements, usable)
    splits = [split.within(rows) for split, rows in zip(splits, usable, strict=True) if rows.any()]
    kind = kind_of(device, known) if device == "fet" else kind
    return _race(source, kind, known, splits, runner, observer)


def _race(
    source: JobSource,
    kind: Kind,
    measurements: Sequence[Measurement],
    splits: Sequence[Split],
    runner: Runner,
    observer: Observer,
) -> Choice:
    first = _first_plan(source, kind, measurements)
    yardstick = yardstick_for(first, kind.candidates, splits)
    entrants: list[Entrant] = []
    rows: dict[str, Candidate] = {}
    for name in kind.candidates:
        if entrants and _cannot_be_beaten(yardstick, entrants[-1]):
            rows[name] = Candidate(model=name, remark="not tried, as only noise was left to explain")
            continue
        try:
            plan = first if name == first.job.model.name else _plan(source, name, measurements)
            entrants.append(entrant_of(plan, splits, yardstick, runner, observer))
        except SpicefitError as error:
            rows[name] = Candidate(model=name, remark="could not be tried")
            observer.warn(f"The model {name} could not be tried. {str(error).splitlines()[0]}")
    if not entrants:
        return _choice(kind, first.job.model.name or "", "It is the simplest; none could be tried.", rows)
    scores = dict(zip((one.name for one in entrants), yardstick.scores(entrants), strict=True))
    for one in entrants:
        seen, unseen = (round(100 * error, 2) for error in scores[one.name])
        rows[one.name] = Candidate(
            model=one.name,
            parameters=one.parameters,
            seen_percent=seen,
            unseen_percent=unseen,
            simulations=one.simulations,
        )
    parts = "curves" if any(split.whole for split in splits) else "stretches of curve"
    return _choice(kind, *_simplest(scores, parts), rows)


def _choice(kind: Kind, model: str, why: str, rows: Mapping[str, Candidate]) -> Choice:
    return Choice(
        model=model,
        kinds=list(kind.names),
        reason=f"The data are of {kind.words}. The model chosen is {model}. {why}",
        candidates=[rows.get(name) or Candidate(model=name) for name in kind.candidates],
    )


def _plan(source: JobSource, name: str, measurements: Sequence[Measurement]) -> Plan:
    placed = [replace(one, given=_placed(one.given, name, lit=False)) for one in measurements]
    alike = _with_model(source, name, lit=False)  # all race with the parameters of one size
    fit = alike.job.fit.model_copy(update={"wafer": False})
    return make_plan(
        replace(alike, job=alike.job.model_copy(update={"fit": fit})), Observer(), measurements=placed
    )


def _first_plan(source: JobSource, kind: Kind, measurements: Sequence[Measurement]) -> Plan:
    """Of the simplest candidate that takes these data. What a run holds out is the same for all."""
    errors = []
    for name in kind.candidates:
        try:
            return _plan(source, name, measurements)
        except SpicefitError as error:
            errors.append(error)
    raise errors[0]


def _cannot_be_beaten(yardstick: Yardstick, entrant: Entrant) -> bool:
    """On a coarse grid a large misfit is rough too, so only a small one can pass for noise."""
    [score] = yardstick.scores([entrant])
    return max(score) <= _as_good_as(min(yardstick.noise(entrant), _MOST_NOISE), _AS_GOOD_UNSEEN)


def _simplest(scores: Mapping[str, Score], parts: str) -> tuple[str, str]:
    """The scores come with the simplest model first.

    One or two unseen curves can flatter a model that is too plain, so it must follow its own points too.
    """
    least = min(score.unseen for score in scores.values())
    sound = {name: own for name, own in scores.items() if own.unseen <= _OVERFITTED * least + _NEGLIGIBLE}
    most_seen = _as_good_as(min(score.seen for score in sound.values()), _AS_GOOD_SEEN)
    close = {name: own for name, own in sound.items() if own.seen <= most_seen}
    best = min(close, key=lambda name: close[name].unseen)
    most_unseen = _as_good_as(close[best].unseen, _AS_GOOD_UNSEEN)
    chosen = next(name for name, own in close.items() if own.unseen <= most_unseen)
    found = f"Its error on {parts} that it had not seen is {_percent(scores[chosen].unseen)}"
    if chosen != best:
        return chosen, f"{found}, near the {_percent(close[best].unseen)} of {best}, and it is simpler."
    simpler = list(scores)[: list(scores).index(chosen)]
    if not simpler:
        return chosen, f"{found}{', and no other is clearly better' * (len(scores) > 1)}."
    rival = min(simpler, key=lambda name: scores[name].unseen)
    if scores[rival].unseen > most_unseen:
        return chosen, f"{found}, and the best simpler one, {rival}, has {_percent(scores[rival].unseen)}."
    seen = f"{_percent(scores[rival].seen)}, against {_percent(scores[chosen].seen)}"
    return chosen, f"{found}. The simpler {rival} does as well there, but misses its own points by {seen}."


def _as_good_as(error: float, share: float) -> float:
    return error + share * min(error, _LARGE) + _NEGLIGIBLE


def _percent(error: float) -> str:
    return f"{100 * error:.2g} %" if error >= 1e-4 else "under 0.01 %"
