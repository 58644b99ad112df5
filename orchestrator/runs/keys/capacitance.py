"""The `capacitance` table of a [[measurement]]."""

from orchestrator.runs.keys import Name, Positive, Section


class CapacitanceSection(Section):
    high: list[Name] | None = None
    low: list[Name] | None = None
    frequency: Positive = 1e5
