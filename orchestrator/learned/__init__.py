"""Diodes learned from data alone: spline, GMLS and network models, and their Verilog-A.

The methods are those of K. Aadithya et al., "Data-driven Compact Models for Circuit Design and
Analysis", which this package calls "the paper".
"""

from orchestrator.learned.model import Learned, train
from orchestrator.learned.options import ACTIVATIONS, METHODS, TRANSFORMS, Options
from orchestrator.learned.synthetic import SyntheticSweep, synthetic_current, synthetic_sweep
from orchestrator.learned.transforms import CurrentTransform, Transforms, VoltageTransform

__all__ = [
    "ACTIVATIONS",
    "METHODS",
    "TRANSFORMS",
    "CurrentTransform",
    "Learned",
    "Options",
    "SyntheticSweep",
    "Transforms",
    "VoltageTransform",
    "synthetic_current",
    "synthetic_sweep",
    "train",
]
