"""What stays the same along a measured curve."""

from collections.abc import Mapping

import numpy as np

from orchestrator.arrays import Floats, Indices
from orchestrator.measurements.grouping import curves


def held_biases(inputs: Mapping[str, Floats], along: str) -> dict[str, Floats]:
    """The other biases. Of one that follows the sweep, as vc does in a Gummel plot, it is the difference."""
    held = {}
    for name, values in inputs.items():
        if name == along:
            continue
        difference = np.round(values - inputs[along], 3)
        follows = name[0] == along[0] == "v" and 2 * len(np.unique(difference)) < len(
            np.unique(values.round(3))
        )
        held[f"{name} - {along}" if follows else name] = difference if follows else values
    return held


def swept_curves(inputs: Mapping[str, Floats], along: str) -> list[Indices]:
    """The rows of each curve on which `held_biases` stay the same."""
    held = held_biases(inputs, along)
    return curves({**held, along: inputs[along]}, along, list(held))
