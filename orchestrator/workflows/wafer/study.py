"""What is reported of a wafer's card: mismatch, unseen sizes, smoothness, and what its grade allows for."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from orchestrator.arrays import Floats
from orchestrator.assess.checks import scaling
from orchestrator.assess.grading import symptoms
from orchestrator.assess.grading.grade import Doubt
from orchestrator.assess.grading.regions import percent
from orchestrator.assess.trust.verdict import listed
from orchestrator.models.scaling import MICRON
from orchestrator.observer import Observer
from orchestrator.planning.wafer import WaferPlan
from orchestrator.runfolder.result import (
    CheckResult,
    DeviceOffsets,
    Mismatch,
    ScalingLine,
    Trust,
    WaferFigures,
)
from orchestrator.runfolder.verdict import failed_checks, percents
from orchestrator.spice.runners.runner import Runner
from orchestrator.threads import one_blas_thread
from orchestrator.workflows.grade import grade_of, unseen_points
from orchestrator.workflows.proof import Proof
from orchestrator.workflows.subjects import measured_subject
from orchestrator.workflows.verdict import Judgement
from orchestrator.workflows.wafer.certainty import certainty_of
from orchestrator.workflows.wafer.descent import Descent
from orchestrator.workflows.wafer.extraction import units_of, usual_mismatch
from orchestrator.workflows.wafer.mismatch import MOST, Scatter
from orchestrator.workflows.wafer.restraint import FEWEST
from orchestrator.workflows.wafer.search import Extracted
from orchestrator.workflows.wafer.unseen import unseen_sizes

_FORGIVEN = 3.0  # sigmas of mismatch, in the grade
_VAGUE = 5.0  # the ratio of an interval's ends, beyond which it is mostly the prior's


@dataclass(frozen=True, eq=False)
class Study:
    """`own` is the card's value at each row with that device's offsets, as far as mismatch explains them."""

    proof: Proof
    figures: WaferFigures | None
    undetermined: list[str]
    trust: Trust
    check: CheckResult
    own: Floats

    def judgement(self, checks: Sequence[CheckResult]) -> Judgement:
        """Mismatch is to a wafer what noise is to a curve, so each device is graded with its own offsets."""
        proof, objective = self.proof, self.proof.plan.objective
        refitted = proof.found.trained != proof.found.values
        blind = np.where(objective.test, proof.before_refit, self.own) if refitted else self.own
        doubts = [*failed_checks(checks), *self._doubts()]
        graded = grade_of(objective, self.own, blind, free=len(proof.found.parameters), doubts=doubts)
        return Judgement(graded, None, unseen_points(objective, blind, graded), self._remark())

    def _remark(self) -> str:
        if self.figures is None:
            return ""
        alone = percents(grade_of(self.proof.plan.objective, self.proof.simulated).judged).get("id")
        without = f"; without, the median error of id is {percent(alone / 100)}" if alone else ""
        return f"Each device is judged with its own mismatch{without}."

    def _doubts(self) -> list[Doubt]:
        doubts, unseen = [], self.figures.unseen_sizes if self.figures else None
        if self.check.state == "failed":
            doubts.append(Doubt(f"It fails the scaling check: {self.check.detail}.", symptoms.FEW_SIZES))
        if unseen and unseen.errors.median_percent > 2 * unseen.seen.median_percent + 3:
            error = unseen.errors.median_percent
            text = f"Fitted without some sizes, it misses them, with a median error of {error:.2g} %."
            doubts.append(Doubt(text, symptoms.FEW_SIZES))
        assert self.proof.plan.wafer
        if not unseen and not any(one.held_out for one in self.proof.plan.wafer.structures):
            doubts.append(
                Doubt("Nothing has tested the card at a size that it had not seen.", symptoms.FEW_SIZES)
            )
        return doubts


def study(proof: Proof, runner: Runner, observer: Observer) -> Study:
    found, wafer = proof.found, proof.plan.wafer
    assert wafer and isinstance(found, Extracted)
    sizes = [one.size for one in wafer.structures if one.shows == "i"]
    lines = scaling.lines_of(measured_subject(proof.card, proof.plan.objective), sizes, runner)
    check = CheckResult(**asdict(scaling.judge(lines)))
    if check.state == "failed":
        observer.warn(f"The model fails the {check.name} check: {check.detail}.")
    if (descent := found.descent) is None:
        return Study(proof, None, [], Trust(), check, proof.simulated)
    with one_blas_thread():
        surrogate = descent.surrogate()
        undetermined, trust = certainty_of(surrogate, descent.point.position)
        unseen = unseen_sizes(proof, descent, found.cells, runner, observer)
    offsets = descent.point.offsets * units_of(wafer)
    kinds = zip(
        ("threshold", "gain"), wafer.scaling.laws.MISMATCH, descent.scatter, units_of(wafer), strict=True
    )
    figures = WaferFigures(
        mismatch={kind: _mismatch(name, scatter, unit) for kind, name, scatter, unit in kinds},
        devices=_devices(proof, wafer, descent, offsets),
        strengths=dict(zip("lw", descent.restraint.strengths, strict=True)),
        held=[p.name for p, free in zip(found.parameters, descent.restraint.free, strict=True) if not free],
        unseen_sizes=unseen,
        lines=list(map(_stored, lines)),
    )
    _point_out(figures, usual_mismatch(wafer), observer)
    return Study(proof, figures, undetermined, trust, check, _with_offsets(proof, figures, offsets, runner))


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _mismatch(name: str, scatter: Scatter, unit: float) -> Mismatch:
    low, high = (_short(end * unit) for end in scatter.interval)
    return Mismatch(
        instance=name,
        coefficient=_short(scatter.coefficient * unit),
        interval=(low, high),
        floor=_short(scatter.floor * unit),
        determined=high < _VAGUE * low,
    )


def _devices(proof: Proof, wafer: WaferPlan, descent: Descent, offsets: Floats) -> list[DeviceOffsets]:
    fitted, strays = {cell.device for cell in descent.point.errors}, descent.strays()
    return [
        DeviceOffsets(
            files=list(dict.fromkeys(proof.plan.objective.datasets[k].source for k in one.measurements)),
            w=one.size[0],
            l=one.size[1],
            area=_short(one.area),
            threshold=_short(offsets[device, 0]),
            gain=_short(math.exp(offsets[device, 1])),
            stray=device in strays,
        )
        for device, one in enumerate(wafer.structures)
        if one.shows == "i" and device in fitted
    ]


def _stored(line: scaling.Line) -> ScalingLine:
    figures = {
        name.replace("-", "_"): [_short(value) if math.isfinite(value) else None for value in values]
        for name, values in line.figures.items()
    }
    return ScalingLine(along=line.along, held=line.held, sizes=list(map(_short, line.sizes)), **figures)


def _point_out(figures: WaferFigures, usual: Floats, observer: Observer) -> None:
    if figures.held:
        observer.note(
            f"Sizes that are left out are predicted better without {listed(figures.held, 12)}, "
            "which stay at their start."
        )
    if strays := [one.files[0] for one in figures.devices if one.stray]:
        observer.warn(
            "Further from the card than mismatch explains, and given little say in it: "
            f"the device of {listed(strays, 4)}. Check the size that it states, and its contacts."
        )
    for (kind, one), typical in zip(figures.mismatch.items(), usual, strict=True):
        if one.interval[0] > MOST * typical:
            observer.warn(
                f"The {kind} scatters {one.coefficient / typical:.1f} times as much as mismatch usually "
                "does. The devices may be of several dies, or the model's laws may not follow this process."
            )
    if figures.unseen_sizes is None:
        observer.note(
            f"With fewer than {FEWEST} sizes none can be left out, so the prior has its usual strength."
        )


def _with_offsets(proof: Proof, figures: WaferFigures, offsets: Floats, runner: Runner) -> Floats:
    """The written card, with each device's offsets on its element line."""
    plan, wafer = proof.plan, proof.plan.wafer
    assert wafer
    coefficients = np.minimum(
        [one.coefficient for one in figures.mismatch.values()], MOST * usual_mismatch(wafer)
    )
    shift, factor = wafer.scaling.laws.MISMATCH
    measurements = list(plan.measurements)
    for structure, own in zip(wafer.structures, offsets, strict=True):
        most = _FORGIVEN * coefficients * MICRON / math.sqrt(structure.area)
        volts, log = own.clip(-most, most).tolist()
        for k in structure.measurements if structure.shows == "i" else ():
            given = measurements[k].instance
            moved = {shift: given.get(shift, 0.0) + volts, factor: given.get(factor, 1.0) * math.exp(log)}
            measurements[k] = replace(measurements[k], instance={**given, **moved})
    selection = replace(plan, measurements=tuple(measurements)).objective_for(proof.card).select()
    return selection.simulate(runner, [{}], "The card does not run with the devices' offsets")[0]
