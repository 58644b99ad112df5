"""What a check finds."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Check:
    """`detail` says where it failed, over what it passed, or why it was skipped."""

    name: str
    state: Literal["passed", "failed", "skipped"]
    detail: str
