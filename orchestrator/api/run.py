"""A finished run, read from its folder."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orchestrator.files import home_expanded
from orchestrator.report import write_report
from orchestrator.runfolder.result_file import read_result, typed_result

# A fit imports this module before its search, which need not wait for any of these.
if TYPE_CHECKING:
    import optuna
    import pandas
    from matplotlib.figure import Figure

    from orchestrator.runfolder.record import Record


@dataclass(frozen=True)
class Finished:
    """What a run and a lot share. `result` is the folder's result.json."""

    folder: Path
    result: dict[str, Any] = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.result["parameters"])

    @property
    def warnings(self) -> list[str]:
        return list(self.result["warnings"])

    @property
    def card(self) -> str:
        """The text of model.lib."""
        from orchestrator.runfolder.record import card_text

        return card_text(self.folder)


class Run(Finished):
    """A fitted or learned model."""

    @property
    def grade(self) -> str:
        """`good`, `limited` or `poor`. The reasons are in `result["verdict"]`."""
        return self._record.verdict[0]

    @property
    def undetermined(self) -> list[str]:
        """The parameters that the data cannot fix, alone or in combination."""
        return list(self.result.get("undetermined", ()))

    @property
    def advice(self) -> list[str]:
        from orchestrator.report import headline

        lot = self.result.get("kind") == "lot"
        step = "" if lot else headline.next_step(self._record.verdict[1], self.folder)
        return list(filter(None, [step, *(one.advice for one in self._record.result.trust.findings)]))

    @property
    def estimates(self) -> "pandas.DataFrame":
        """Each parameter's value, 95 % interval and searched range."""
        from orchestrator.report import frames

        return frames.estimates(self._record.result)

    @property
    def correlations(self) -> "pandas.DataFrame":
        import pandas

        matrix = self._record.result.trust.correlations
        names = list(self.parameters)[: len(matrix)]
        return pandas.DataFrame(matrix, index=names, columns=names)

    @property
    def errors(self) -> "pandas.DataFrame":
        """One row for each target."""
        from orchestrator.report import frames

        return frames.errors(self._record.result)

    @property
    def checks(self) -> "pandas.DataFrame":
        from orchestrator.report import frames, tables

        return frames.frame(tables.checks(self._record.result)).rename_axis("name")

    @property
    def curves(self) -> "pandas.DataFrame":
        """curves.csv, with a column that marks the outliers."""
        return self._record.curves_frame()

    @property
    def trials(self) -> "pandas.DataFrame":
        """trials.csv."""
        return self._record.trials_frame()

    @property
    def figures(self) -> Mapping[str, "Figure"]:
        """The report's plots by name, each drawn when it is asked for."""
        from orchestrator.report.plots.contents import Contents
        from orchestrator.report.render.figures import Figures
        from orchestrator.runfolder.record import Record

        # Read afresh, since a validation may have been added to the folder.
        return Figures(Contents(Record(self.folder, self._record.result)).everything())

    def save_figures(
        self, folder: str | os.PathLike[str], format: str = "png", overwrite: bool = False
    ) -> list[Path]:
        """Write every figure as png or svg, and return the files."""
        from orchestrator.report.render.figures import save

        return save(self.figures, home_expanded(folder), format, overwrite)

    def study(self) -> "optuna.Study":
        """The trials, as a study in memory."""
        from orchestrator.report import frames

        return frames.study(self._record)

    @cached_property
    def _record(self) -> "Record":
        from orchestrator.runfolder.record import Record

        return Record(self.folder, typed_result(self.result, self.folder))

    def _repr_html_(self) -> str:
        from orchestrator.report.documents import notebook_view

        return notebook_view(self._record)


def listed(given: Any) -> list[Any]:
    """One path, DataFrame or run, or any number of them, such as `Path.glob` gives."""
    several = isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "columns")
    return list(given) if several else [given]


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder."""
    return Run(home_expanded(folder), read_result(home_expanded(folder)).as_dict())


def write_again(finished: Finished) -> None:
    """Write a run's report.html and fit.png again, or a lot's lot.png."""
    write_report(finished.folder)
