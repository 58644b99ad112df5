"""The keys of a job file. docs/job-file.md describes them."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

from orchestrator.models.priors import Use
from orchestrator.objective.dataset import ErrorName
from orchestrator.objective.norms import NormName

PATH_KEYS = ("source", "start", "file", "template", "open", "short")

# Names go into netlists, so they are words and nothing else.
Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z_][A-Za-z0-9_.]*$", to_lower=True)]
Positive = Annotated[float, Field(gt=0)]
Column = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class AssumedSection(Section):
    value: float | None = None
    governs: Use = "bias"
    reason: str = "The job assumes it."


class ModelSection(Section):
    name: str | None = None
    source: str | None = None
    start: str | None = None
    card: str | None = None
    section: str | None = None
    terminals: list[Name] | None = None
    polarity: Literal["n", "p"] | None = None
    fixed: dict[Name, float] = {}
    tied: dict[Name, Name] = {}
    assumed: dict[Name, AssumedSection] | None = None

    @property
    def is_named(self) -> bool:
        """If not, spicefit chooses the model."""
        return bool(self.name or self.source or self.start)


class PriorSection(Section):
    typical: float
    spread: Positive | None = None
    factor: Annotated[float, Field(gt=1)] | None = None
    like: Name | None = None
    closeness: Positive | None = None


class ParameterSection(Section):
    min: float | None = None
    max: float | None = None
    scale: Literal["linear", "log"] | None = None
    start: float | None = None
    within: Positive | None = None
    widen: bool | None = None
    prior: PriorSection | None = None
    optional: str | None = None


class TargetSection(Section):
    error: ErrorName = "log"
    floor: Positive | None = None
    weight: Positive = 1.0


class CapacitanceSection(Section):
    high: list[Name] | None = None
    low: list[Name] | None = None
    frequency: Positive = 1e5


class TransientSection(Section):
    circuit: str | None = None
    source: str | None = None  # a file, relative to the job; without one, a sine
    source_column: Column | None = None
    frequency: Positive | None = None
    cycles: Annotated[int, Field(ge=0, le=10_000)] | None = None
    step: Positive | None = None


class MeasurementSection(Section):
    file: str
    sheet: str | None = None
    columns: dict[str, Column] = {}
    bias: dict[Name, float] = {}
    offset: dict[Name, float] | None = None
    where: str | None = None
    temperature: Annotated[float, Field(gt=-273.15)] | None = None
    instance: dict[Name, float] = {}
    series_resistance: dict[Name, Annotated[float, Field(ge=0)]] = {}
    thermal_resistance: Positive | None = None
    forced: list[Name] | None = None
    template: str | None = None
    circuit: dict[Name, float] = {}
    capacitance: CapacitanceSection | None = None
    transient: TransientSection | None = None
    open: str | None = None
    short: str | None = None
    ports: list[Name] | None = None
    holdout: bool = False
    targets: dict[Name, TargetSection] = {}


class FitSection(Section):
    name: str | None = None  # the card's
    norm: NormName = "clipped"
    clip: Positive = 0.3873
    p: Annotated[float, Field(ge=1, le=1000)] = 2.0
    test_fraction: Annotated[float, Field(ge=0, lt=1)] | None = None
    refit: bool = True
    pull: Annotated[float, Field(ge=0)] = 0.0
    priors: bool | None = None
    wafer: bool | None = None
    optimizer: str = "auto"
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    budget: Annotated[int, Field(ge=1, lt=2**63)] | None = None
    population: Annotated[int, Field(ge=6, le=10_000)] | None = None
    steps: Literal["cubic", "uniform"] = "cubic"
    repeat: Annotated[int, Field(ge=1, le=1000)] = 1
    engine: Literal["shared", "batch"] = "shared"
    time_limit: Positive | None = None
    options: dict[Name, float] = {}


class StageSection(Section):
    name: str | None = None
    parameters: list[Name] | None = None
    measurements: list[int] | None = None
    targets: list[Name] | None = None
    where: str | None = None


class Job(Section):
    model: ModelSection = ModelSection()
    parameters: dict[Name, ParameterSection] = {}
    measurement: Annotated[list[MeasurementSection], Field(min_length=1)]
    fit: FitSection = FitSection()
    stage: list[StageSection] = []
