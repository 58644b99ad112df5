"""Weighted least-squares training of a small network.

The paper trains with Adam. With tens of weights, Levenberg-Marquardt gets much closer much sooner. It is
written out here because a wide network has more weights than points: SciPy's `lm` refuses that, and its
`trf` spends a singular value decomposition on every step.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import lsq_linear

from orchestrator.arrays import Floats
from orchestrator.learned.options import Options
from orchestrator.learned.perceptron import Perceptron

STARTS = 16
WORK = 2e10
"""Multiplications that the long descent may spend. A count, not a time, so that results repeat."""
LARGEST_WEIGHTS = (1e6, 1e2, 1e2)
"""By layer. A huge weight on the tail of a saturated neuron fits well and leaves only rounding noise."""
SHARPEST = 100.0
"""A neuron's distance from 0 V over its width, unless the data is sharper. More fits noise with a step."""


@dataclass(frozen=True)
class Samples:
    """Inputs (ascending) and outputs of order 1 to 10, and the weight of each residual."""

    x: Floats
    y: Floats
    weight: Floats
    anchored: bool
    """Whether the output must be zero at x = 0."""

    @cached_property
    def sharpest(self) -> tuple[float, float]:
        """SHARPEST for negative and for positive x, raised where a tenth of the rise is as abrupt."""
        envelope = np.maximum.accumulate(self.y)
        tenths = np.interp(np.linspace(envelope[0], envelope[-1], 11), envelope, self.x)
        sharpness = 4 * tenths[1:] / (np.diff(tenths) + 1e-12)
        return max(SHARPEST, -sharpness.min()), max(SHARPEST, sharpness.max())


def fit(samples: Samples, options: Options) -> Perceptron:
    """A short descent from several seeded starts, then a long one from the best of them."""
    random = np.random.default_rng(options.seed)
    problems = [_Problem(samples, _start(samples, options, random), options) for _ in range(STARTS)]
    sizes = sorted((samples.x.size, problems[0].shape.size))
    steps = int(np.clip(WORK / (sizes[0] ** 2 * sizes[1]), 30, 600))
    tried = [_descend(problem, problem.start(), steps // 10) for problem in problems]
    best = int(np.argmin([cost for _, cost in tried]))
    return problems[best].network(_descend(problems[best], tried[best][0], steps)[0])


def _start(samples: Samples, options: Options, random: np.random.Generator) -> Perceptron:
    """Neurons spread evenly along the curve, each about as wide as its share, and a solved last layer."""
    x, y, count = samples.x, samples.y, options.neurons
    steps = np.hypot(np.diff(x) / np.ptp(x) * random.uniform(0.2, 1), np.diff(y) / (np.ptp(y) or 1))
    length = np.concatenate([[0], np.cumsum(steps)]) / steps.sum()
    places = (np.arange(count) + random.uniform(0, 1, count)) / count
    centres = np.interp(places, length, x)
    widths = np.interp(places + 0.7 / count, length, x) - np.interp(places - 0.7 / count, length, x)
    gains = (2 if options.activation == "sigmoid" else 1) / widths
    weights, biases = [gains[None, :]], [-gains * centres]
    if options.layers == 2:
        # Each second-layer neuron begins as a gentle function of mostly one first-layer neuron.
        mixing = 0.7 * np.eye(count) + random.uniform(0.01, 0.3, (count, count)) / count
        weights.append(mixing)
        biases.append(random.normal(0, 0.1, count))
    network = Perceptron(options.activation, (*weights, np.ones((count, 1))), (*biases, np.zeros(1)))
    features = network.hidden(x)[0][-1]
    origin = network.hidden(np.zeros(1))[0][-1]
    design = np.column_stack([features - origin, np.full(x.size, float(not samples.anchored))])
    weight = np.minimum(samples.weight, np.median(samples.weight))
    # The ridge keeps like neurons from starting with huge weights that cancel.
    ridge = 0.02 * np.median(weight) * np.eye(count + 1)
    lowest = np.append(np.full(count, 0.01 / count if options.weights_nonnegative else -np.inf), -np.inf)
    solved = lsq_linear(
        np.vstack([design * weight[:, None], ridge]),
        np.concatenate([y * weight, np.zeros(count + 1)]),
        bounds=(lowest, np.inf),
        method="bvls",
    ).x
    last = np.maximum(solved, lowest)[:-1, None]
    return Perceptron(options.activation, (*weights, last), (*biases, solved[-1] - (origin @ last)[0]))


@dataclass(frozen=True)
class _Problem:
    """The network as a vector, with residuals and their Jacobian.

    Non-negative weights are held as logarithms. A first-layer neuron is held by its centre, not its
    bias, so that it can sharpen without moving.
    """

    samples: Samples
    shape: Perceptron
    options: Options

    def start(self) -> Floats:
        weights = np.concatenate([w.ravel() for w in self.shape.weights])
        centres = -self.shape.biases[0] / self.shape.weights[0][0]
        held = np.log(weights) if self.options.weights_nonnegative else weights
        return np.concatenate([held, centres, *self.shape.biases[1:]])

    def network(self, vector: Floats) -> Perceptron:
        layers = len(self.shape.weights)
        likes = (*self.shape.weights, *self.shape.biases)
        parts = np.split(vector, np.cumsum([like.size for like in likes])[:-1])
        parts = [part.reshape(like.shape) for part, like in zip(parts, likes, strict=True)]
        weights, biases = parts[:layers], parts[layers:]
        if self.options.weights_nonnegative:
            weights = [
                np.exp(np.minimum(w, np.log(most)))
                for w, most in zip(weights, self._largest(biases[0]), strict=False)
            ]
        biases[0] = -biases[0] * weights[0][0]
        network = Perceptron(self.shape.activation, tuple(weights), tuple(biases))
        if self.samples.anchored:
            return replace(network, biases=(*biases[:-1], biases[-1] - network(np.zeros(1))))
        return network

    def _largest(self, centres: Floats) -> tuple[Floats | float, ...]:
        """The bound on each layer's non-negative weights, given the first layer's centres."""
        first = np.where(centres < 0, *self.samples.sharpest) / (np.abs(centres) + 1e-12)
        return (np.minimum(first, LARGEST_WEIGHTS[0]), *LARGEST_WEIGHTS[1:])

    def residuals(self, vector: Floats) -> Floats:
        return (self.network(vector)(self.samples.x) - self.samples.y) * self.samples.weight

    def jacobian(self, vector: Floats) -> Floats:
        network = self.network(vector)
        by_weight, by_bias = network.gradients(np.append(self.samples.x, 0.0))
        first = sum(w.size for w in network.weights)
        centres = vector[first : first + network.biases[0].size]
        by_weight[0] = by_weight[0] - (by_bias[0] * centres)[:, None, :]
        by_bias[0] = -by_bias[0] * network.weights[0]
        if self.options.weights_nonnegative:
            by_weight = [
                by * w * (w < 0.999 * most)
                for by, w, most in zip(by_weight, network.weights, self._largest(centres), strict=False)
            ]
        rows = np.hstack([by.reshape(by.shape[0], -1) for by in (*by_weight, *by_bias)])
        rows = rows[:-1] - rows[-1] if self.samples.anchored else rows[:-1]
        return rows * self.samples.weight[:, None]


def _descend(problem: _Problem, vector: Floats, steps: int) -> tuple[Floats, float]:
    """At most `steps` Levenberg-Marquardt steps; the vector reached and its sum of squares."""
    residuals = problem.residuals(vector)
    cost, damping = float(residuals @ residuals), 1e-3
    scale = np.zeros(vector.size)
    for _ in range(steps):
        jacobian = problem.jacobian(vector)
        # Column scales that only shrink slowly stop a neuron that has gone quiet from being flung away.
        scale = np.maximum(0.98 * scale, np.linalg.norm(jacobian, axis=0))
        unit = scale + 1e-3 * np.median(scale) + 1e-12
        jacobian /= unit
        wide = jacobian.shape[1] > jacobian.shape[0]
        gram = jacobian @ jacobian.T if wide else jacobian.T @ jacobian
        while True:
            factor = cho_factor(gram + damping * np.eye(len(gram)), check_finite=False)
            if wide:
                step = jacobian.T @ cho_solve(factor, residuals, check_finite=False)
            else:
                step = cho_solve(factor, jacobian.T @ residuals, check_finite=False)
            trial = problem.residuals(vector - step / unit)
            if trial @ trial < cost:
                break
            damping *= 4
            if damping > 1e8:
                return vector, cost
        vector, residuals, cost = vector - step / unit, trial, float(trial @ trial)
        damping = max(damping / 3, 1e-10)
    return vector, cost
