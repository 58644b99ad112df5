"""The pictures and the page of a run or a lot, and what a notebook shows of it."""

import base64
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from orchestrator.assess.trust.verdict import LEVELS
from orchestrator.report import datasheet, extras, headline, tables, wafer
from orchestrator.report.plots import studies
from orchestrator.report.plots.contents import Contents
from orchestrator.report.plots.lots import lot_sheet
from orchestrator.report.plots.plot import Sheet
from orchestrator.report.plots.waveforms import card_output
from orchestrator.report.render import page, raster
from orchestrator.runfolder import pictures
from orchestrator.runfolder.curves import read_model_curve
from orchestrator.runfolder.lot_tables import read_devices, read_spread
from orchestrator.runfolder.record import Record, card_text
from orchestrator.runfolder.result import Finding, LotResult, Result, RunResult
from orchestrator.runfolder.result_file import read_result
from orchestrator.runfolder.validation import StoredValidation
from orchestrator.threads import short_turns


def write(folder: Path) -> None:
    result = read_result(folder)
    if isinstance(result, LotResult):
        sheet = lot_sheet(result, read_devices(folder, result.ranges), read_spread(folder))
        pictures.write_lot_picture(folder, raster.png(sheet))
    else:
        contents = Contents(Record(folder, result))
        with ThreadPoolExecutor(1) as beside, short_turns():  # Pillow leaves the interpreter free
            drawn = beside.submit(picture, contents)
            html = _page(contents)
        pictures.write_picture(folder, drawn.result())
        pictures.write_page(folder, html)


def write_views(folder: Path) -> None:
    from orchestrator.report.plots.views import views_sheet  # a fit need not import the learned models

    record = Record(folder, read_result(folder))
    assert record.run.learned
    sheet = views_sheet(record.run.learned, record.targets, *read_model_curve(folder))
    pictures.write_views(folder, raster.png(sheet))


def title(result: RunResult) -> str:
    files = list(dict.fromkeys(about.file for about in result.errors.values()))
    files = [result.datasheet.name] if result.datasheet else files
    return f"{result.model.name} on {files[0] if len(files) == 1 else f'{len(files)} files'}"


def picture(contents: Contents) -> bytes:
    (grade, verdict), (plots, caption) = contents.record.verdict, contents.overview()
    heading = f"{grade.capitalize()}: {title(contents.record.run)}"
    lines = [verdict.summary, " ".join([*verdict.reasons[:1], f"Shown: {caption}."])]
    return raster.png(Sheet(heading, "\n".join(lines), plots))


def findings(result: Result) -> list[Finding]:
    """All that is known beside the grade, the gravest first."""
    found = list(result.trust.findings)
    told = {f"{one.text} {one.advice}".strip() for one in found}
    found += [
        Finding(topic="run", level="caution", text=text, advice="")
        for text in result.warnings
        if text not in told
    ]
    if summary := tables.checks_in_brief(result):
        failed = any(one.state == "failed" and not one.by_construction for one in result.checks)
        found.append(Finding(topic="checks", level="warning" if failed else "good", text=summary, advice=""))
    return sorted(found, key=lambda one: LEVELS.index(one.level))


def _metrics(validation: StoredValidation) -> tables.TextTable:
    models, measured = validation.record.models, validation.record.measured or {}
    names = dict.fromkeys(name for model in models for name in model.metrics)
    rows = [(name, *(model.metrics.get(name) for model in models), measured.get(name)) for name in names]
    return tables.TextTable(["metric", *(model.name for model in models), validation.against], rows)


def _page(contents: Contents) -> str:
    record = contents.record
    views = pictures.read_views(record.folder) if record.result.kind == "learn" else b""
    return page.render(
        "report.html.j2",
        title=title(record.run),
        findings=findings(record.result),
        headline=headline,
        result=record.result,
        record=record,
        contents=contents,
        tables=tables,
        extras=extras,
        wafer=wafer,
        datasheet=datasheet,
        studies=studies,
        card_output=card_output,
        metrics=_metrics,
        views=base64.b64encode(views).decode(),
        card=card_text(record.folder),
    )


def notebook_view(record: Record) -> str:
    """A fragment with no script, which any notebook shows."""
    result = record.result
    lead, sentences, shown, png = "", result.warnings, [tables.parameters(result)], b""
    if isinstance(result, RunResult):  # a lot has only its typical card
        lead, *sentences = (line.strip() for line in headline.lines(*record.verdict, record.folder))
        sentences += filter(
            None,
            [
                *headline.held_out(record.verdict[1]),
                headline.INTERVALS * any(result.trust.intervals.values()),
            ],
        )
        sentences += [one.text for one in findings(result) if one.level in ("warning", "caution")]
        sentences += wafer.sentences(result)
        sentences += [result.choice.reason] if result.choice else []
        shown += [tables.brief_errors(result), extras.candidates(result), extras.lit_curves(result)]
        shown.append(extras.networks(result))
        shown += [datasheet.figures(result), datasheet.switching(result)]
        png = picture(Contents(record))
    return page.render(
        "summary.html.j2",
        title=str(record.folder),
        lead=lead,
        sentences=sentences,
        tables=shown,
        picture=base64.b64encode(png).decode(),
    )
