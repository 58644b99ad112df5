"""Run folders of every released format open whole. The samples are of synthetic data, and never change."""

import shutil
from pathlib import Path

import pytest

import orchestrator

SAMPLES = Path(__file__).parent / "format_1"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(SAMPLES, tmp_path / "stored")


@pytest.mark.parametrize(("name", "kind"), [("fit", "fit"), ("graded_fit", "fit"), ("learn", "learn")])
def test_a_run_opens_with_its_tables_card_and_report(stored, name, kind):
    from orchestrator.report import write_report

    run = orchestrator.load_run(stored / name)
    assert (run.result["format_version"], run.result["kind"], len(run.curves)) == (1, kind, 111)
    assert run.errors["median"].item() < 0.02
    assert orchestrator.check(run, workers=1).passed
    write_report(run.folder)
    assert (run.folder / "report.html").stat().st_size > 10_000


@pytest.mark.parametrize("name", ["fit", "graded_fit"])
def test_a_fit_keeps_its_trials_and_intervals_and_its_job_still_runs(stored, name):
    run = orchestrator.load_run(stored / name)
    assert len(run.study().trials) == run.result["simulations"]
    assert run.estimates.loc["n", "low"] < run.parameters["n"] < run.estimates.loc["n", "high"]
    again = orchestrator.fit(stored / name / "job.toml", out=stored / "again", workers=1)
    assert again.parameters == pytest.approx(run.parameters, rel=0.01, abs=0)


@pytest.mark.parametrize("name", ["interrupted", "interrupted_race"])
def test_an_interrupted_fit_resumes(stored, name):
    run = orchestrator.fit(stored / name / "job.toml", out=stored / name, resume=True, workers=1)
    assert run.parameters["n"] == pytest.approx(1.75, rel=0.01)


def test_a_later_format_is_refused(stored):
    result = stored / "fit" / "result.json"
    result.write_text(result.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(orchestrator.InputError, match="Upgrade"):
        orchestrator.load_run(stored / "fit")
