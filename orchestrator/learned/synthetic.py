"""A synthetic sweep in the likeness of the paper's 1N4148 measurement, which is not public.

Nothing here was measured. The span, the number of points and the size of the currents follow the
paper's description; the parameters are plausible for a small silicon switching diode.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import wrightomega

from orchestrator.arrays import Floats

POINTS = 9682
LOWEST, HIGHEST = -125.0, 0.8
SATURATION_CURRENT = 3e-9
SLOPE_VOLTAGE = 0.0478
"""n kT/q with n = 1.85."""
SERIES_RESISTANCE = 0.65
GENERATION_CURRENT = 1.2e-9
BUILT_IN_VOLTAGE = 0.7
BREAKDOWN_CURRENT = 1.5e-6
"""At the lowest voltage."""
BREAKDOWN_SOFTNESS = 1.2
"""V for a factor of e."""
NOISE_FLOOR = 2e-11
RELATIVE_NOISE = 0.005


@dataclass(frozen=True)
class SyntheticSweep:
    """Voltages in V; noisy and noise-free currents in A."""

    v: Floats
    i: Floats
    truth: Floats
    floor: float = NOISE_FLOOR
    label: str = "synthetic 1N4148-like sweep; generated, not measured"


def synthetic_current(v: ArrayLike) -> Floats:
    """Shockley's law behind a resistance, generation that grows with the depletion width, and breakdown."""
    v = np.asarray(v, dtype=float)
    drop = SATURATION_CURRENT * SERIES_RESISTANCE / SLOPE_VOLTAGE
    # i = Is (exp((v - i R) / a) - 1), solved for i.
    omega = wrightomega(np.log(drop) + drop + v / SLOPE_VOLTAGE)
    junction = SLOPE_VOLTAGE / SERIES_RESISTANCE * omega - SATURATION_CURRENT
    blocking = -np.expm1(np.minimum(v, HIGHEST) / (2 * SLOPE_VOLTAGE))
    width = np.sqrt(np.logaddexp(0, 1 - v / BUILT_IN_VOLTAGE))
    avalanche = np.exp((LOWEST - v) / BREAKDOWN_SOFTNESS) - np.exp(LOWEST / BREAKDOWN_SOFTNESS)
    return junction - GENERATION_CURRENT * width * blocking - BREAKDOWN_CURRENT * avalanche


def synthetic_sweep(seed: int = 0) -> SyntheticSweep:
    """9,682 readings from -125 V to 0.8 V, in steps of 10 or 20 mV as a source's rounding leaves them."""
    v = np.round(np.linspace(LOWEST, HIGHEST, POINTS), 2)
    truth = synthetic_current(v)
    relative, additive = np.random.default_rng(seed).standard_normal((2, POINTS))
    return SyntheticSweep(v, truth * (1 + RELATIVE_NOISE * relative) + NOISE_FLOOR * additive, truth)
