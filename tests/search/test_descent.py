"""The descent by itself, on residuals that are formulas."""

import contextlib

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from orchestrator.objective.norms import Loss, Norm
from orchestrator.search.descent import Descent, _Model


def squares(count):
    return Loss(Norm("l2"), np.zeros(count, np.intp), np.ones(count), np.ones(1))


def batches(steps, residuals):
    """Runs a descent to its end, and returns the size of each batch that it asked for."""
    sizes, answer = [], None
    with contextlib.suppress(StopIteration):
        while True:
            points = steps.send(answer)
            answer = np.array([residuals(point) for point in points])
            sizes.append(len(points))
    return sizes


@pytest.mark.parametrize("seed", range(20))
def test_a_step_is_the_bounded_optimum_however_alike_the_parameters_are(seed):
    rng = np.random.default_rng(seed)
    jacobian = rng.normal(size=(80, 30)) * np.geomspace(100, 1e-3, 30) @ rng.normal(size=(30, 30))
    residuals, point = rng.normal(size=80), rng.uniform(-0.2, 1.2, 30).clip(0, 1)
    step = _Model(jacobian, residuals, squares(80), point).minimum(1e-3, residuals) - point
    ridge = np.sqrt(1e-3 * residuals @ residuals) * np.eye(30)
    matrix, target = np.vstack([jacobian, ridge]), np.append(-residuals, np.zeros(30))
    best = lsq_linear(matrix, target, (-point, 1 - point), "bvls", max_iter=1000)
    assert np.sum((matrix @ step - target) ** 2) / 2 <= best.cost * (1 + 1e-6)


def test_no_jacobian_confirms_that_little_is_left():
    rng = np.random.default_rng(0)
    matrix, misfit = rng.normal(size=(60, 12)), rng.normal(size=60)
    thorough, brief = Descent(np.full(12, 0.1)), Descent(np.full(12, 0.1))
    jacobians = [
        sum(size >= 12 for size in batches(steps, lambda x: matrix @ (x - 0.5) + misfit))
        for steps in (thorough.run(squares(60), 9, 0.02), brief.run(squares(60), 9, 0.02, enough=0.025))
    ]
    assert jacobians[1] == 1 < jacobians[0]
    assert brief.converged and brief.value < 1.025 * thorough.value


def test_no_jacobian_is_taken_twice_at_one_point():
    descent = Descent(np.full(3, 0.5))
    assert batches(descent.run(squares(4), 9, 0.01), lambda x: np.append(x - 0.5, 1.0)) == [4]
    assert descent.converged


def test_a_descent_whose_steps_fail_says_so_until_it_moves_to_another_view():
    start = np.full(3, 0.1)
    descent = Descent(start)
    batches(descent.run(squares(3), 2, 0.02), lambda x: x - (0.5 if (x != start).sum() < 2 else np.nan))
    assert descent.hindered and np.array_equal(descent.point, start)
    descent.move()
    assert not descent.hindered
