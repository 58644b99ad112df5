from collections.abc import Mapping

from orchestrator.measurements.raw import Raw


def stack(source: str, raw: Raw, given: Mapping[str, str]) -> None:
    """One column per curve becomes long form."""
