"""Aligns a simulated waveform with a measured one, and measures both."""

import numpy as np

from orchestrator.assess.circuits.response import Response
from orchestrator.assess.circuits.waveform import Waveform

_SINGLE_REACH = 0.05  # of the record: how far a waveform that does not repeat may be moved


def best_delay(response: Response, measured: Waveform) -> float:
    """The time by which the measurement lags the simulation, for the least squared error."""
    stimulus = response.bench.stimulus
    reach = stimulus.period / 2 if stimulus.period else _SINGLE_REACH * (stimulus.end - stimulus.start)
    every = max(1, len(measured.t) // 2000)
    t, v = measured.t[::every], measured.v[::every]
    delays = np.linspace(-reach, reach, 401)
    # A bridge's output repeats twice a period, and a level one fits anywhere: a shift must earn its size.
    handicap = 1 + 0.2 * np.abs(delays) / reach
    for _ in range(4):
        costs = np.array([np.mean((response.at(t - delay) - v) ** 2) for delay in delays])
        best, gap = delays[np.argmin(costs * handicap)], delays[1] - delays[0]
        delays, handicap = np.linspace(best - 2 * gap, best + 2 * gap, 21), np.ones(21)
    return float(best)


def levels(waveform: Waveform, period: float | None) -> dict[str, float]:
    """The peak is the value farthest from 0 V, and the ripple is from the lowest to the highest."""
    v = waveform.v
    return {
        "peak_v": float(v[np.argmax(np.abs(v))]),
        "mean_v": waveform.mean(period),
        "ripple_v": float(np.ptp(v)),
    }


def errors(simulated: Waveform, measured: Waveform) -> dict[str, float]:
    """Over the measured samples, in volts and in percent of the measured peak."""
    miss, peak = np.abs(simulated.v - measured.v), float(np.abs(measured.v).max())
    rms, worst = float(np.sqrt(np.mean(miss**2))), float(miss.max())
    return {
        "rms_error_v": rms,
        "rms_error_percent": 100 * rms / peak,
        "worst_error_v": worst,
        "worst_error_percent": 100 * worst / peak,
    }


def effort(response: Response) -> dict[str, float]:
    return {
        "half_step_change_percent": 100 * response.step_change,
        "time_step_s": response.bench.step,
        "lead_cycles": response.bench.cycles,
        "time_points": len(response.t),
        "newton_iterations": response.iterations,
        "solver_seconds": response.seconds,
    }
