"""spicefit compare"""

import pandas
import pytest

from orchestrator import InputError, compare
from tests.browser import open_page
from tests.support import spicefit


@pytest.fixture
def vendor(tmp_path):
    path = tmp_path / "=<b>vendor.lib"
    path.write_text(".model theirs d is=1.2e-12 n=1.5 rs=10 tnom=25\n.model other d\n")
    return path


@pytest.mark.parametrize("name", ["diode_run", "scaled_run"])
def test_a_run_scores_on_its_own_data_as_it_reported(request, name):
    run = request.getfixturevalue(name)
    found = compare([run], workers=1)
    assert found.losses["run"] == pytest.approx(run.result["loss"], rel=1e-9)
    assert found.errors["run"].tolist() == pytest.approx(run.errors["all"].tolist(), rel=1e-9)


def test_a_card_takes_the_sizes_of_the_runs_measurements(scaled_run):
    found = compare([scaled_run.folder.parent / "mos.lib", scaled_run], workers=1)
    assert found.parameters.loc["vto"].tolist() == pytest.approx([0.7, 0.6], abs=1e-3)
    on = found.curves.query("model == 'mos.lib' and target == 'id[3]'")["simulated"].max()
    assert on == pytest.approx(1e-4 / 2 * 10 / 4 * (3 - 0.7) ** 2, rel=1e-4)


def test_the_command_writes_a_page_a_picture_and_a_table(diode_run, vendor, tmp_path):
    out = tmp_path / "out"
    done = spicefit("compare", diode_run.folder, vendor, "--card", "theirs", "--out", out, "--workers", 1)
    assert "run has the least clipped loss" in done.stdout
    table = pandas.read_csv(out / "compare.csv")
    assert list(table) == ["target", "file", "error", "run", "'=<b>vendor.lib"]
    assert table["file"][0].startswith("'=")
    with open_page() as page:
        page.goto((out / "compare.html").as_uri())
        assert page.inner_text("h1") == "run against =<b>vendor.lib"
        assert "=<b>vendor.lib" in page.locator("figure").first.text_content()
        assert (page.errors, len(page.requested)) == ([], 1)
    with pytest.raises(InputError, match="exists, and is left as it is"):
        compare([diode_run], out=out)


def test_cards_are_compared_on_a_dataframe(diode_run, vendor):
    data = diode_run.curves.query("not outlier")[["v", "measured"]].rename(columns={"measured": "i"})
    found = compare([vendor, diode_run], data=data, temperature=25, card="theirs", norm="max", workers=1)
    assert found.losses["run"] < 0.05 < 0.15 < found.losses[vendor.name] < 0.25
    assert "i-v-log" in found.figures
    assert "&lt;b&gt;vendor" in found._repr_html_()


def test_bad_input_is_explained(diode_run, scaled_run, vendor, tmp_path):
    for models, options, words in [
        ([], {}, "Give the run folders or cards"),
        ([vendor], {}, "Give --data"),
        ([diode_run, tmp_path / "none.lib"], {}, "no such run folder or card"),
        ([diode_run, tmp_path], {}, "not a run folder"),
        ([diode_run, diode_run], {}, "given twice"),
        ([diode_run, scaled_run], {}, "is a diode and .* is a fet"),
        ([diode_run, diode_run.folder / "job.toml"], {}, "give it to --data"),
        ([diode_run], {"where": "v > 1"}, "--where describes measurement files"),
        ([diode_run], {"norm": "l3"}, "l3"),
    ]:
        with pytest.raises(InputError, match=words):
            compare(models, workers=1, **options)
