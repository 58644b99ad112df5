"""What the user may choose about a learned diode."""

from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real

from orchestrator.errors import InputError, suggest

METHODS = ("spline", "gmls", "network")
ACTIVATIONS = ("tanh", "sigmoid", "elu")
TRANSFORMS = ("vi", "i", "none")


@dataclass(frozen=True)
class Options:
    """The method and its settings. A setting of another method is checked and not used."""

    method: str = "spline"
    constrained: bool = True
    """Smooth, monotonic, passive and zero at 0 V. False gives the paper's forms on the raw readings."""
    order: int = 2
    """GMLS: the degree of the local polynomial."""
    activation: str = "tanh"
    layers: int = 1
    neurons: int = 10
    """Per hidden layer."""
    nonnegative: bool | None = None
    """Keep the network's weights non-negative, which makes it monotonic. None follows `constrained`."""
    transforms: str = "vi"
    """What the network sees transformed: voltage and current, the current, or neither."""
    tolerance: float = 1e-3
    """Spline and GMLS: the relative error in current below which no knot is added."""
    max_knots: int = 2000
    """Spline and GMLS: bounds the compile time."""
    floor: float | None = None
    """The noise of one reading near zero current, in A. None estimates it."""
    offset: float | None = None
    """What the meter reads at zero current, in A. None estimates it."""
    seed: int = 0

    def __post_init__(self) -> None:
        _choice("method", self.method, METHODS)
        _choice("activation", self.activation, ACTIVATIONS)
        _choice("transforms", self.transforms, TRANSFORMS)
        _whole("order", self.order, 1, 3)
        _whole("layers", self.layers, 1, 2)
        _whole("neurons", self.neurons, 1, 100)
        _whole("max_knots", self.max_knots, 10, 100_000)
        _whole("seed", self.seed, 0, 2**63 - 1)
        if not isinstance(self.constrained, bool):
            raise InputError(f"constrained is {self.constrained!r}; it must be true or false")
        if not isinstance(self.nonnegative, bool | None):
            raise InputError(f"nonnegative is {self.nonnegative!r}; it must be true or false")
        if not (_is_number(self.tolerance) and 0 < self.tolerance < 1):
            raise InputError(f"tolerance is {self.tolerance!r}; it must be a fraction above 0 and below 1")
        if self.floor is not None and not (_is_number(self.floor) and self.floor > 0):
            raise InputError(f"floor is {self.floor!r}; it must be a current above 0 A")
        if self.offset is not None and not _is_number(self.offset):
            raise InputError(f"offset is {self.offset!r}; it must be a finite current in A")

    @property
    def weights_nonnegative(self) -> bool:
        return self.constrained if self.nonnegative is None else self.nonnegative


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)


def _choice(name: str, value: str, known: tuple[str, ...]) -> None:
    if value not in known:
        raise InputError(f'{name} "{value}" is unknown. {suggest(str(value), known)}')


def _whole(name: str, value: int, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= value <= high:
        raise InputError(f"{name} is {value!r}; it must be a whole number from {low} to {high}")
