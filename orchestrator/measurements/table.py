"""What every reader's work ends in."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from orchestrator.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Table:
    """Measured points in SI units, in the file's row order, and what the file says about them.

    Columns under our names are finite. The others keep the file's name and hold NaN for a blank.
    """

    source: str
    format: str
    columns: dict[str, Floats]
    temperature: float | None = None
    """In C, when the file states one temperature for all of its points."""
    instance: dict[str, float] = field(default_factory=dict)
    polarity: int | None = None
    """+1 or -1 when the header says n or p type."""
    forced: tuple[str, ...] = ()
    swept: str | None = None
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """The remarks that a user must see even during a fit."""
    terminals: tuple[str, ...] = ()
    """High and low terminal of a C-V measurement; `v` is the first minus the second."""
    header: dict[str, str] = field(default_factory=dict)
    cure: dict[str, str] = field(default_factory=dict)
    """Entries for `columns` that would put right the signs that the warnings diagnose."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def take(self, rows: Indices | Mask) -> "Table":
        """The same measurement with only these rows."""
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()})

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.columns)
