"""The `transient` table of a [[measurement]]."""

from typing import Annotated

from pydantic import Field

from orchestrator.runs.keys import Column, Positive, Section


class TransientSection(Section):
    circuit: str | None = None
    source: str | None = None  # a file, relative to the job; without one, a sine
    source_column: Column | None = None
    frequency: Positive | None = None
    cycles: Annotated[int, Field(ge=0, le=10_000)] | None = None
    step: Positive | None = None
