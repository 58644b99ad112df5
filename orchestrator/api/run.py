"""A finished run, read from its folder."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from orchestrator.runs.stored import read_result


@dataclass(frozen=True)
class Run:
    folder: Path
    result: dict[str, Any] = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.result["parameters"])

    @property
    def warnings(self) -> list[str]:
        return list(self.result["warnings"])


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder."""
    return Run(Path(folder), read_result(Path(folder)))
