"""The `transient` table of a [[measurement]]."""

from orchestrator.runs.keys import Section


class TransientSection(Section):
    circuit: str | None = None
    source: str | None = None  # a file, relative to the job
