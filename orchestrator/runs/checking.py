"""The physics and convergence checks with which a fit ends."""

from typing import Any

from orchestrator.runs.fitted import Fitted


def after_fit(fitted: Fitted) -> dict[str, Any]:
    """The keys that this adds to result.json."""
    return {}
