from functools import cache

import numpy as np
import pytest
from scipy.special import wrightomega
from threadpoolctl import threadpool_limits

from orchestrator.learned import Options, synthetic_sweep, train


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def sweep():
    return synthetic_sweep()


@pytest.fixture(scope="session")
def from_sweep(sweep):
    """Learns from the synthetic sweep, once for each choice of options."""
    learn = cache(lambda options: train(sweep.v, sweep.i, options))
    return lambda *choices, **named: learn(Options(*choices, **named))


@pytest.fixture(scope="session")
def junction():
    """Shockley's law behind a resistance."""

    def current(v, saturation=1e-12, slope=0.04, resistance=1.0):
        drop = saturation * resistance / slope
        return slope / resistance * wrightomega(np.log(drop) + drop + v / slope) - saturation

    return current
