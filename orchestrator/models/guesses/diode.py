"""The diode: slope, intercept and resistance of the forward curve, and the knee of the reverse one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from orchestrator.arrays import Floats
from orchestrator.models.card import Card
from orchestrator.models.guesses import NO_CAPACITANCE, NO_SWITCHING, Guess, Sweep
from orchestrator.physics import thermal_voltage

_FEWEST = 3  # points above the floor that make a region worth fitting


@dataclass(frozen=True)
class _Forward:
    """V = slope ln(1 + I / IS) + resistance I through the points above the floor, and its misses in ln I."""

    v: Floats
    i: Floats
    log_is: float
    slope: float
    n: float
    resistance: float
    misses: Floats

    @property
    def chord(self) -> float:
        return float(self.v.max() / self.i.max())

    def junction(self, current: float) -> float:
        """The voltage at a current, without the resistance's drop."""
        volts = self.slope * float(np.log1p(current / 10**self.log_is))
        return min(
            volts,
            float(self.v.max()) + self.slope * max(np.log(current / self.i.max()), 0.0),
            2 * self.v.max(),
        )

    @property
    def kind(self) -> str:
        """At 1 mA, vendors' Schottky diodes drop under 0.36 V, silicon under 0.82 V, LEDs over 1.6 V."""
        volts = self.junction(min(1e-3, 100 * float(self.i.max())))
        return (
            "schottky"
            if volts < 0.38 and self.junction(float(self.i.max())) < 0.5
            else "wide_gap"
            if volts > 1.05
            else ""
        )


def _home(sweeps: Sequence[Sweep]) -> tuple[list[Sweep], float]:
    """The I-V sweeps nearest to 27 C, and kT/q there. Other temperatures would blur the curve."""
    dc = [sweep for sweep in sweeps if "i" in sweep.floors]
    nearest = min((sweep.temperature for sweep in dc), key=lambda t: abs(t - 27), default=27.0)
    return [sweep for sweep in dc if abs(sweep.temperature - nearest) < 3], thermal_voltage(nearest)


def extract(found: Guess, card: Card, sweeps: Sequence[Sweep]) -> None:
    home, thermal = _home(sweeps)
    if home:
        if forward := _forward_of(home, thermal):
            found.kind = forward.kind
            _forward(found, forward, thermal)
        _reverse(found, *_side(home, -1), thermal, max(-float(sweep.columns["v"].min()) for sweep in home))
        temperatures = np.unique([round(sweep.temperature / 5) for sweep in sweeps if "i" in sweep.floors])
        if len(temperatures) > 1 and forward:
            gap = _activation_energy(found, forward)
            found.free("eg", gap, min(0.3, gap / 2), max(3.5, 2 * gap))
            found.expect("eg", gap)
            found.free("trs", 0.0)
            if len(temperatures) > 2:
                found.free("xti", 3.0)
        elif len(temperatures) > 1 and "is" in found.parameters:
            found.free("eg", 1.11)
    if sizes := [float(np.abs(sweep.columns["c"]).max()) for sweep in sweeps if "c" in sweep.floors]:
        found.free("cjo", max(sizes), max(sizes) / 30, max(sizes) * 30)
        found.free("vj", 0.7)
        found.free("m", 0.4)
    if not found.parameters:
        for name in ("is", "n", "rs"):
            found.free(name)


def _side(sweeps: Sequence[Sweep], sign: int) -> tuple[Floats, Floats]:
    """One side's points above the floor, mirrored to positive; many are thinned to medians."""
    v, i = (np.concatenate([sign * sweep.columns[name] for sweep in sweeps]) for name in "vi")
    floors = np.concatenate([np.full(len(sweep.columns["i"]), sweep.floors["i"]) for sweep in sweeps])
    keep = np.flatnonzero((v > 0) & (i > floors / 2))
    keep = keep[np.argsort(v[keep], kind="stable")]
    if len(keep) <= 400:
        return v[keep], i[keep]
    parts = np.array_split(keep, 200)
    return np.array([np.median(v[part]) for part in parts]), np.array([np.median(i[part]) for part in parts])


def _line(v: Floats, shape: Floats, i: Floats, saturation: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Robust regression of v on the columns of `shape` and on i. Returns coefficients and misses in ln I.

    `shape` and `saturation` may have a further first axis, for many regressions at once.
    """
    matrix = np.concatenate([shape, np.broadcast_to(i[:, None], (*shape.shape[:-1], 1))], axis=-1)
    weights = np.ones(shape.shape[:-1])
    for _ in range(5):
        scaled = matrix * weights[..., None]
        norms = np.linalg.norm(scaled, axis=-2) + 1e-300
        inverse = np.linalg.pinv(scaled / norms[..., None, :], rtol=len(v) * np.finfo(float).eps)
        coefficients = (inverse @ (v * weights)[..., None])[..., 0] / norms
        # dV / d(ln I)
        per_log = (
            np.abs(coefficients[..., :1]) * i / (i + saturation) + np.abs(coefficients[..., -1:]) * i + 1e-9
        )
        misses = (v - (matrix @ coefficients[..., None])[..., 0]) / per_log
        usual = np.median(np.abs(misses), axis=-1, keepdims=True)
        weights = 1 / per_log / np.hypot(1, misses / (2 * usual + 1e-6))
    return coefficients, misses


def _forward_of(sweeps: Sequence[Sweep], thermal: float) -> _Forward | None:
    v, i = _side(sweeps, 1)
    return _regression(tuple(v.tolist()), tuple(i.tolist()), thermal)


@lru_cache(maxsize=1)  # both `extract` and `assume` need it
def _regression(volts: tuple[float, ...], amperes: tuple[float, ...], thermal: float) -> _Forward | None:
    """V = N Vt ln(1 + I / IS) + RS I is linear in N and RS, so only IS is scanned."""
    v, i = np.array(volts), np.array(amperes)
    if len(v) < _FEWEST:
        return None

    def best_of(logs: Floats) -> tuple[float, Floats, Floats]:
        saturation = 10 ** logs[:, None]
        coefficients, misses = _line(v, np.log1p(i / saturation)[..., None], i, saturation)
        badness = np.mean(np.log1p((misses / 0.05) ** 2), axis=1)
        best = np.argmin(np.where(coefficients[:, 0] > 0.3 * thermal, badness, np.inf))
        return logs[best], coefficients[best], misses[best]

    log_is = best_of(np.arange(-55, np.log10(i.max()), 1.0))[0]
    for step in (0.2, 0.03, 0.005):
        log_is, (slope, resistance), misses = best_of(log_is + step * np.arange(-5, 6))
    chord = float(v.max() / i.max())
    resistance = float(np.clip(resistance, 1e-3 * chord, chord))
    slope = max(float(slope), 0.5 * thermal)
    return _Forward(v, i, float(log_is), slope, slope / thermal, resistance, misses)


def _forward(found: Guess, seen: _Forward, thermal: float) -> None:
    v, i, n, log_is = seen.v, seen.i, seen.n, seen.log_is
    spread = 3 + abs(log_is) / 5
    if (
        np.mean(np.diff(np.log(i)) < -1) > 0.1
    ):  # points that zigzag by decades: the search must find its own way
        for name in ("is", "n", "rs"):
            found.free(name)
        return
    # Where the curve steepens towards its top, a second diode bears the lower part, and the first is steeper.
    steepest = min(n / 1.8, 0.95) if _steepens(v, i) else n / 1.8
    lowest = min(
        log_is - spread,
        np.log10(i.max()) - seen.junction(i.max()) / (steepest * thermal * np.log(10)) * (steepest < n / 1.8),
    )
    if np.median(np.abs(seen.misses)) > 0.2:  # no line describes the points
        lowest, steepest = min(lowest, -40), min(steepest, 0.95)
    found.free("is", 10**log_is, 10**lowest, 10 ** (log_is + spread))
    # No junction is steeper than N = 1, but a temperature that is a little off can make it seem so.
    found.free("n", n, max(steepest, min(0.9, 0.95 * n)), n * 1.8)
    found.free("rs", seen.resistance, min(seen.resistance / 100, 0.01), 2 * seen.chord)
    decades = float(np.log10(i.max() / i.min()))
    if len(v) < 12 or decades < 1.5:
        return
    # IKF at the bottom of the curve would just double N. These ranges keep each parameter to its own
    # meaning, and are not widened.
    low = max(10 * i.min(), i.max() * 1e-3)
    found.free("ikf", i.max(), low, i.max() * 1e3, widen=False, optional="high injection")
    if decades > 2.5:
        shallow = 2 * min(n, 2.0) if not _steepens(v, i) else n
        level = float(i.min() / np.expm1(v[np.argmin(i)] / (shallow * thermal)))
        ceiling = min(level * 1e4, i.min() * 30)
        found.free("isr", level / 3, level * 1e-6, ceiling, widen=False, optional="recombination")
        found.free("nr", shallow, max(n / 1.5, 1.2), 4 * n, widen=False, optional="recombination")


def _steepens(v: Floats, i: Floats) -> bool:
    """Whether ln I rises clearly faster in some higher stretch of the curve than in a lower one."""
    parts = np.array_split(np.arange(len(v)), min(8, len(v)))
    x, y = (np.array([np.median(values[part]) for part in parts]) for values in (v, np.log(i)))
    slopes = np.diff(y) / np.maximum(np.diff(x), 1e-9)
    return bool(len(slopes) > 2 and (slopes > 1.25 * np.maximum(np.minimum.accumulate(slopes), 1e-9)).any())


def _activation_energy(found: Guess, seen: _Forward | None) -> float:
    """At a fixed current, dV/dT is (V - EG - XTI kT/q) / T. Real junctions fall by 1 to 5 mV/K."""
    prior = found.prior("eg")
    assert prior
    top = seen.junction(float(seen.i.max())) if seen else 0.0
    return top + 0.55 if found.kind == "wide_gap" else max(prior.typical, top + 0.2)


def assume(found: Guess, card: Card, sweeps: Sequence[Sweep]) -> None:
    home, thermal = _home(sweeps)
    seen = _forward_of(home, thermal) if home else None
    found.kind = seen.kind if seen else ""
    what = {
        "schottky": "a Schottky diode",
        "wide_gap": "an LED or another wide-gap diode",
        "": "a silicon diode",
    }
    why = f"No change with temperature was fitted, so this is typical of {what[found.kind]}."
    found.assume("eg", _activation_energy(found, seen), "temperature", why)
    found.assume_typical("xti trs", "temperature", why)
    # In vendors' cards CJO times RS is near this many seconds, within a factor of about 2.
    product = {"schottky": 2e-11, "wide_gap": 1e-10, "": 2e-12}[found.kind]
    resistance = max(seen.resistance, seen.chord / 20) if seen else 1.0
    found.assume("cjo", float(np.clip(product / resistance, 1e-12, 2e-9)), "switching", NO_CAPACITANCE)
    found.assume_typical("vj m", "switching", NO_CAPACITANCE, shaping=True)  # ISR feels them
    if seen and _steepens(seen.v, seen.i):
        why = "No capacitance was measured. With this, it is constant, and ISR is a plain second diode."
        found.assume("m", 0.0, "switching", why, shaping=True)
    found.assume("tt", {"schottky": 0.0, "wide_gap": 5e-9, "": 3e-8}[found.kind], "switching", NO_SWITCHING)
    deepest = max((-float(sweep.columns["v"].min()) for sweep in sweeps if "v" in sweep.columns), default=0.0)
    rating = {"schottky": 200.0, "wide_gap": 100.0, "": 1000.0}[found.kind]
    why = "No breakdown was measured, so this lies above the rating of almost any such diode."
    found.assume("bv", max(rating, 2 * deepest, 20 * float(seen.v.max()) if seen else 0.0), "breakdown", why)


def _saturates(v: Floats, i: Floats) -> bool:
    """Whether a reverse current grows more slowly than the root of the voltage, which JTUN cannot do."""
    if len(v) < 2 * _FEWEST or v[-2] < 2 * v[1]:
        return False
    return bool(np.median(i[-3:]) < np.median(i[:3]) * np.sqrt(v[-2] / v[1]))


def _reverse(found: Guess, v: Floats, i: Floats, thermal: float, deepest: float) -> None:
    """Breakdown is a rise faster than the twelfth power of the voltage; what comes before is leakage."""
    if len(v) < _FEWEST:
        return
    top = float(np.median(i[-3:]))
    before = i[v <= 0.8 * v[-1]]
    # Where no point lies that far back, or none is above the floor there, the rise is from the first one.
    base, since = (np.median(before[-3:]), 0.8 * v[-1]) if len(before) else (i[0], v[0])
    if since < v[-1] and i[-1] > max(3, (v[-1] / since) ** 12) * base * 0.999 and v[-1] > 1:
        knee = i > 3 * base
        if knee.sum() < _FEWEST:
            knee = np.arange(len(v)) >= len(v) - _FEWEST
        (slope, _, resistance), _ = _line(
            v[knee], np.column_stack([np.log(i[knee]), np.ones(knee.sum())]), i[knee]
        )
        current = float(f"{np.sqrt(i[knee].min() * top):.1g}")
        voltage = float(np.interp(current, np.sort(i[knee]), np.sort(v[knee])))
        emission = float(np.clip(slope, 1e-4 * voltage, 0.2 * voltage)) / thermal
        reach = max(5 * emission * thermal, float(np.ptp(v[knee])), 0.005 * voltage)
        found.fixed["ibv"] = current  # any point of the knee will do, and BV follows from it
        found.free("bv", voltage, max(voltage - reach, voltage / 2), voltage + reach)
        found.free("nbv", emission, emission / 20, emission * 10)
        if "rs" not in found.parameters:
            chord = max(float(np.ptp(v[knee])), 1e-3) / top
            found.free("rs", float(np.clip(resistance, 0.01 * chord, chord)), chord / 1000, 2 * chord)
        found.notes.append(f"The data shows breakdown near {voltage:.3g} V, so BV and NBV are fitted.")
        v, i = v[~knee], i[~knee]
    if flat := "is" not in found.parameters and _saturates(v, i):
        level = float(np.median(i))
        found.free("is", level, level / 100, level * 10)
        found.notes.append("The reverse current saturates, which gives IS. N needs forward data.")
        if np.median(i[-3:]) < 1.1 * np.median(i[:3]):
            return
    saturation = found.parameters["is"].start or 0.0 if "is" in found.parameters else 0.0
    if len(v) >= _FEWEST and ((level := float(np.median(i))) > 3 * saturation or flat):
        emission = deepest / thermal
        found.free("jtun", level, level * 1e-4, level * 1e3)
        found.free("ntun", emission, emission / 12, emission * 100)
        found.notes.append("The data shows reverse leakage, so JTUN and NTUN are fitted.")
    if "is" not in found.parameters:
        why = "There is no forward data, so this is typical of a silicon diode."
        found.assume("is", 1e-14, "bias", why)
        found.assume("n", 1.0, "bias", why)
        found.notes.append("There is no forward data, so IS and N are assumed.")
