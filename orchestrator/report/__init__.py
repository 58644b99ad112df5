"""Shows a run: pictures and a page, made from the files in its folder alone."""

from pathlib import Path


def write_report(folder: Path) -> None:
    from orchestrator.report.picture import write_picture

    write_picture(folder)
