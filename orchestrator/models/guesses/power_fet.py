"""The power transistor: conduction, then each capacitance step by step, then all with the gate charge."""

from collections.abc import Sequence

import numpy as np

from orchestrator.errors import InputError
from orchestrator.models.card import Card
from orchestrator.models.guesses import NO_TEMPERATURES, Guess, Sweep, _power_charges, _power_fit
from orchestrator.models.guesses._power_draft import Draft
from orchestrator.models.guesses._transistor import features

_STARTS = ((0.5, 1.0, 1.0), (0.15, 0.6, 1.0), (0.6, 0.75, 3.0), (0.1, 1.15, 0.3))
"""The channel's share of Rds(on), and factors on the threshold and the saturated current."""
_LEAST_SHIFT = 0.25  # V
_TRAITS = ("technology", "rating", "blocking", "gate_resistance", "ciss", "coss", "crss")


def extract(found: Guess, card: Card, sweeps: Sequence[Sweep]) -> None:
    from orchestrator.threads import one_blas_thread

    curves = [one for one in sweeps if {"id", "vd", "vg"} <= one.columns.keys() and "c" not in one.floors]
    if curves and max(one.columns["id"].max() for one in curves) <= 0:
        raise InputError("power_fet is an n-channel model, and no drain current is positive. Try vdmos.")
    facts = {key: one.stated[key] for one in sweeps for key in _TRAITS if key in one.stated}
    draft = Draft(found, card, facts)
    seen = features(card, [_forward(one) for one in curves if one.columns["vd"].max() > 0])
    found.kind = facts.get("technology", "")  # forward curves cannot tell GaN from logic-level silicon
    tests = [one for one in sweeps if "qg" in one.columns]
    import scipy.optimize  # noqa: F401  # loaded first, so that its BLAS is limited too

    with one_blas_thread():
        _ratings(draft)
        terms = [_conduction(draft, curves, [one for one in sweeps if "ron" in one.columns], bool(tests))]
        terms += _power_charges.extract(draft, [one for one in sweeps if "c" in one.floors], tests)
        loss = draft.solve(terms, list(found.parameters), 45)
        if tests and draft.values["vto"] > 0:
            _threshold_shift(draft, terms, loss)
    draft.finish()
    why = (
        f"The output curves end at {seen.top_drain:.3g} V. Above that, the current follows the model's law"
        + ", held to the plateau of the gate charge" * bool(tests)
    )
    found.assume("saturation", None, "bias", f"{why}.")


def _threshold_shift(draft: Draft, terms: Sequence[_power_fit.Errors], without: float) -> None:
    """Kept only if the plateau lies clearly above where the output curves put it."""
    before = dict(draft.values)
    draft.free("dvto", 0.3)
    loss = draft.solve(terms, list(draft.found.parameters), 30)
    if draft.values["dvto"] < _LEAST_SHIFT or loss > 0.9 * without:
        draft.values = before
        del draft.found.parameters["dvto"]
        return
    draft.found.notes.append(
        f"The plateau of the gate charge is about {draft.values['dvto']:.1f} V higher than the output curves "
        "allow. So the card's threshold rises by that (dvto) after it has blocked a high voltage."
    )
    why = "The threshold's rise after blocking is taken to fade in 0.1 s, which no figure shows."
    draft.found.assume("recovery", None, "switching", why)


def _forward(sweep: Sweep) -> Sweep:
    return Sweep(sweep.columns, {}, sweep.temperature, {})


def _ratings(draft: Draft) -> None:
    facts, found = draft.facts, draft.found
    if "rating" in facts:
        draft.fix("bv", float(facts["rating"]))
    elif "blocking" in facts:
        why = "No rating is given, so this is the highest voltage of the datasheet's figures, and a quarter."
        draft.assume("bv", 1.25 * float(facts["blocking"]), "breakdown", why)
    else:
        draft.assume("bv", 2000, "breakdown", "No rating is given, so this is above that of almost any part.")
    if float(facts.get("gate_resistance", 0)) > 0:
        draft.fix("rg", float(facts["gate_resistance"]))
    else:
        draft.typical("rg", "switching", "No internal gate resistance is given, so this is a typical one.")
    if found.kind != "GaN":
        why = "Reverse recovery is not fitted, so the body diode's stored charge is typical of its material."
        draft.typical("tt", "switching", why)


def _conduction(
    draft: Draft, curves: Sequence[Sweep], resistances: Sequence[Sweep], plateau: bool
) -> _power_fit.Errors:
    forward = sorted((s for s in curves if s.columns["vd"].max() > 0), key=lambda s: abs(s.temperature - 25))
    reverse = [one for one in curves if one.columns["vd"].min() < -0.5]
    room = [one for one in forward if one.temperature == forward[0].temperature]
    vg, vd, current = (np.concatenate([one.columns[name] for one in room]) for name in ("vg", "vd", "id"))
    top, on = float(vg.max()), (current > 0.1 * current.max()) & (vd > 0)
    ron = float(np.quantile(vd[on] / current[on], 0.03))
    gates = np.unique(np.concatenate([one.columns["vg"].round(1) for one in forward]))
    lowest = float(vg[(current > 0.003 * current.max()) & (vd > 0)].min())
    threshold = min(draft.usual("vto"), lowest - 0.3) if lowest > 0.9 else lowest - 2
    draft.peak, draft.values["tnom"] = float(current.max()), room[0].temperature
    draft.fix("vov", float(f"{max(top - threshold, 1):.2g}"))
    if len(gates) > 1 or plateau:
        # Above 0 V, the threshold keeps a part off at every temperature.
        draft.free(
            "vto", threshold, *((0.7, max(lowest + 1, 2)) if lowest > 0.9 else (lowest - 15, lowest + 1))
        )
    else:
        why = "The curves have one gate voltage, so the threshold is typical of such a part."
        draft.assume("vto", threshold, "bias", why)
    draft.around("rch", ron / 3, 100, 5, 4)
    draft.around("rd", ron / 2, 30, 3, 3)
    draft.around("isat", 2 * draft.peak, 10, 100, 3)
    draft.each("soft nch nlow nsat xsat msat mdrift lambda vlambda dibl vdibl vq mq")
    degrees = {one.temperature for one in forward}
    warm = np.ptp([*degrees, *(t for one in resistances for t in one.columns["tj"])]) > 10
    draft.each_if(bool(warm), "trd trch trd2", "temperature", NO_TEMPERATURES)
    why = "The output curves have one temperature, so this is typical of such a part."
    draft.each_if(bool(np.ptp(list(degrees)) > 10), "tvto tisat tvq", "temperature", why)
    draft.each("tvto2" * (len(degrees) > 2))

    ahead = [one for one in resistances if float(one.stated["current"]) > 0]
    names, errors = list(draft.found.parameters), _power_fit.conduction([*forward, *ahead])
    highest = lowest - 0.3 if len(gates) > 2 else threshold
    starts = [
        {"rch": share * ron, "rd": (1 - share) * ron, "isat": knee * draft.values["isat"]}
        | ({"vto": min(factor * (threshold + highest) / 2, highest)} if "vto" in names else {})
        for share, factor, knee in _STARTS
    ]
    draft.race([errors], names, starts, 15)
    draft.solve([errors], names, 30)
    _reverse(draft, reverse, ron)
    return _power_fit.conduction([*curves, *resistances])


def _reverse(draft: Draft, sweeps: Sequence[Sweep], ron: float) -> None:
    before, why = set(draft.found.parameters), "There is no reverse curve, so this is typical of such a part."
    if not draft.found.kind:
        why = "There is no reverse curve, and no material is named, so this is a silicon part's body diode."
    lateral = draft.found.kind == "GaN"
    if lateral:  # it has no body diode. This one lies beyond all use, and helps an operating point.
        draft.fix("vf", 40.0)
        draft.fix("tvf", 0.0)
        draft.fix("rb", float(f"{ron:.2g}"))
    if not sweeps:
        draft.typical("krev qrev" + " vf tvf nb trb" * (not lateral), "bias", why)
        for name, value in {"rrev": 1.3 * ron, "trrev": draft.values["trd"], "rb": ron / 3}.items():
            if name not in draft.found.fixed:
                draft.assume(name, value, "bias", why)
        return
    warm = bool(np.ptp([one.temperature for one in sweeps]) > 10)
    draft.around("rrev", 1.3 * ron, 2, 100, 3)
    draft.each("krev vrev qrev")
    draft.each_if(warm, "trrev" + " tvf trb" * (not lateral), "temperature", NO_TEMPERATURES)
    draft.each("trev2" * (len({one.temperature for one in sweeps}) > 2))
    starts: list[dict[str, float]] = [{}]
    if not lateral:
        draft.around("rb", ron, 100, 100, 5)
        draft.each("vf nb kvf")
        starts = [{"vf": 0.75, "krev": 1.5}, {"vf": 2.5, "krev": 1.5}, {"vf": 2.5, "krev": 3.0, "nb": 2.0}]
    if not draft.found.kind:  # it may have no diode
        draft.free("vf", 0.7, 0.55, 40)
        draft.found.expect("vf", 1.5, factor=4)
        starts.append({"vf": 30.0, "krev": 1.0})
    names = [name for name in draft.found.parameters if name not in before]
    draft.race([_power_fit.conduction(sweeps)], names, starts, 15)
