"""A run from Python and on the command line."""

import copy
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from orchestrator import InputError, Run, learn
from orchestrator.cli.summary import show_run
from tests.support import ROOT, spicefit


def test_the_tables_agree_with_the_result(diode_run):
    estimates = diode_run.estimates
    assert estimates["value"].to_dict() == diode_run.parameters
    assert (estimates["low"] < estimates["value"]).all() and (estimates["value"] < estimates["high"]).all()
    assert diode_run.errors.loc["i", "held_out"] == diode_run.result["errors"]["i"]["before_refit"]["test"]
    assert diode_run.curves.query("outlier").index.tolist() == [10, 20]
    assert diode_run.checks["state"].tolist() == [one["state"] for one in diode_run.result["checks"]]


def test_the_best_trial_of_the_study_is_the_card(diode_run):
    study = diode_run.study()
    assert len(study.trials) == diode_run.result["simulations"]
    assert study.best_params == pytest.approx(diode_run.parameters, rel=1e-3, abs=0)
    assert study.trials[0].user_attrs["stage"] == "search"


def test_a_notebook_gets_tables_and_a_picture_and_no_script(diode_run):
    html = diode_run._repr_html_()
    assert "<td>rs</td>" in html and "data:image/png;base64," in html
    assert "<script" not in html


def test_an_unknown_figure_suggests_the_nearest(diode_run):
    with pytest.raises(KeyError, match='Did you mean "i-v-log"'):
        diode_run.figures["iv-log"]


def test_figures_are_exported_and_not_overwritten_unasked(diode_run, tmp_path):
    spicefit("report", diode_run.folder, "--figures", tmp_path, "--format", "svg")
    assert {path.stem for path in tmp_path.iterdir()} == set(diode_run.figures)
    assert ElementTree.parse(tmp_path / "sensitivity.svg").getroot().tag.endswith("svg")
    with pytest.raises(InputError, match="exists, and is left as it is"):
        diode_run.save_figures(tmp_path, "svg")
    with pytest.raises(InputError, match='cannot be saved as "gif"'):
        diode_run.save_figures(tmp_path, "gif")


def test_a_report_imports_no_heavy_library(diode_run):
    program = f"""import sys, pathlib, orchestrator.api.fitting, orchestrator.cli.summary
orchestrator.report.write_report(pathlib.Path({str(diode_run.folder)!r}))
print(*sorted({{"scipy", "pandas", "optuna", "plotly", "matplotlib"}} & sys.modules.keys()))"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout == b"\n"


def test_the_closing_tables_stay_short_for_many_devices(scaled_run, capsys):
    result = copy.deepcopy(scaled_run.result) | {"undetermined": ["vto"]}
    about = result["errors"]["id[1]"]
    result["errors"] = {f"id[{k}]": about | {"temperature": k, "all": k / 100} for k in range(50)}
    show_run(Run(scaled_run.folder, result))
    shown = capsys.readouterr().out
    assert len(shown.splitlines()) < 25
    for words in (
        "id, mean of 50",
        "worst of 50 devices",
        "49 °C",
        "Undetermined by the data: vto.",
        "Checks: ",
    ):
        assert words in shown


def test_a_learned_run_has_all_but_parameters_and_trials(tmp_path, capsys):
    run = learn(ROOT / "data" / "synthetic" / "diode.csv", temperature=25, out=tmp_path)
    show_run(run)
    assert "held out" in capsys.readouterr().out
    assert run.estimates.empty and run.correlations.empty and not run.advice
    assert list(run.figures) == ["i-v-linear", "i-v-log", "i-v-error"]
    assert 'id="parameters"' not in (tmp_path / "report.html").read_text()
    assert "held out" in run._repr_html_()
    with pytest.raises(InputError, match=r"no trials\.csv"):
        run.study()
