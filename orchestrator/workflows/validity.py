"""Where a card is valid, what it assumes, and which uses of it lean on that."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from orchestrator.arrays import Floats, Values
from orchestrator.assess.trust.verdict import listed
from orchestrator.models.card import Card
from orchestrator.objective.dataset import DcSetup
from orchestrator.objective.objective import Objective
from orchestrator.observer import Observer
from orchestrator.planning.analyses.network import NetworkAnalysis
from orchestrator.planning.plan import Plan
from orchestrator.runfolder.limits import Limits, span_text
from orchestrator.runfolder.result import Assumed
from orchestrator.spice.benches.epsmin import needed_options
from orchestrator.spice.runners.runner import Runner

_ONE_TEMPERATURE = 5.0  # K
_BY_HEATING = "One temperature was measured, so only self-heating and what is typical have set this."
_SAMPLE = 150
_GMIN = 1e-12


def measured_ranges(objective: Objective) -> dict[str, tuple[float, float]]:
    """Of the biases, temperature, size and frequency of all measurements that are not held out."""
    seen: dict[str, list[float]] = {}
    datasets = [one for one in objective.datasets if not one.holdout]
    for one in datasets:
        for name in set(one.inputs) - {"t"}:
            seen.setdefault(name, []).extend(end(one.columns[name][one.selected]) for end in (np.min, np.max))
    seen = dict(sorted(seen.items()))
    for one in datasets:
        conditions = one.setup.conditions
        sizes = {
            name: value for name, value in conditions.instance.items() if name in ("w", "l", "nf", "area")
        }
        for name, value in {"temperature": conditions.temperature, **sizes}.items():
            seen.setdefault(name, []).append(value)
    steady = [getattr(one.setup, "frequency", 0.0) for one in datasets if "frequency" not in one.inputs]
    seen["frequency"] = [*seen.pop("frequency", ()), *steady]
    return {name: (float(min(values)), float(max(values))) for name, values in seen.items()}


def limits_of(plan: Plan, values: Values) -> Limits:
    """For the plan's card with these fitted values."""
    valid = measured_ranges(plan.objective)
    if plan.wafer:  # a capacitor's size says nothing of the currents at that size
        own = [plan.measurements[one.measurements[0]].instance for one in plan.wafer.structures if one.seen]
        for name in valid.keys() & {"w", "l", "nf"}:
            valid[name] = min(one.get(name, 1.0) for one in own), max(one.get(name, 1.0) for one in own)
    for whole in (
        one.analysis.whole for one in plan.measurements if isinstance(one.analysis, NetworkAnalysis)
    ):
        if not whole.given.holdout:  # the card is checked at the frequencies that the search left out
            ends = [*valid["frequency"], *whole.columns["frequency"].tolist()]
            valid["frequency"] = min(ends), max(ends)
    assumed = {name: Assumed(**dict(one)) for name, one in (plan.job.model.assumed or {}).items()}
    for name, one in assumed.items():
        if one.value is None and isinstance(on_card := plan.card.values.get(name), float):
            assumed[name] = one.model_copy(update={"value": on_card})
        if one.governs == "size":  # which nobody measured
            valid.pop(name, None)
    low, high = valid["temperature"]
    if high - low < _ONE_TEMPERATURE:
        for p in plan.parameters:
            if p.name in values and p.group == "temperature":
                assumed[p.name] = Assumed(value=values[p.name], governs="temperature", reason=_BY_HEATING)
    unstated = [
        one.analysis.measurement
        for one in plan.measurements
        if not one.analysis.measurement.temperature_is_known
    ]
    if unstated:
        reason = "The measurement's temperature was not stated."
        assumed["temperature"] = Assumed(value=unstated[0].temperature, governs="temperature", reason=reason)
    return Limits(valid, assumed)


def point_out_leaning(
    name: str, limits: Limits, uses: Collection[str], observer: Observer, *, grave: bool = False
) -> None:
    """Say on which assumed values a simulation leans. `uses` are what they govern."""
    for use in uses:
        if names := limits.names(use):
            reasons = " ".join(dict.fromkeys(limits.assumed[one].reason for one in names))
            say = observer.warn if grave else observer.note
            say(f"For {use}, {name} leans on assumed values: {listed(names)}. {reasons}")


def point_out_temperature(name: str, limits: Limits, temperature: float, observer: Observer) -> None:
    low, high = limits.valid.get("temperature", (temperature, temperature))
    if not low - _ONE_TEMPERATURE <= temperature <= high + _ONE_TEMPERATURE:
        observer.warn(
            f"{name} runs at {temperature:g} C, but was fitted with {span_text('temperature', low, high)}."
        )
        point_out_leaning(name, limits, ["temperature"], observer, grave=True)


def default_options_error(
    plan: Plan, card: Card, simulated: Floats, circuit: Values, runner: Runner
) -> float:
    """The most that a DC current of the card moves under ngspice's default options, beyond gmin's own.

    `simulated` holds each row's value under the fit's options. Infinite if it then does not converge.
    """
    objective = plan.objective_for(card, needed_options(card))
    own = [
        number
        for number, one in enumerate(objective.series)
        if one.target.name.startswith("i") and isinstance(one.dataset.setup, DcSetup)
    ]
    rows = np.flatnonzero(np.isin(objective.target, own))
    if not len(rows):
        return 0.0
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _SAMPLE).round().astype(int))]
    [found] = objective.select(rows).run(runner, [circuit])[0]
    volts = _largest_voltage([objective.series[number].dataset.columns for number in own])
    # Each of a transistor's junctions has its own gmin, and abstol is as large again.
    excess = np.abs(found - simulated[rows]) - 4 * _GMIN * (volts + 1)
    return float(
        np.nan_to_num(excess / np.maximum(np.abs(simulated[rows]), 1e-300), nan=np.inf).max(initial=0)
    )


def _largest_voltage(tables: Sequence[Mapping[str, Floats]]) -> float:
    volts = (
        np.nanmax(np.abs(v)) for columns in tables for name, v in columns.items() if name.startswith("v")
    )
    return float(max(volts, default=1.0))
