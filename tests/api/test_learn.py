import json

import numpy as np
import pandas
import pytest

from orchestrator import InputError, check, learn, validate
from orchestrator.files import checksum
from orchestrator.learned import synthetic_sweep
from tests.support import ROOT, spicefit

DIODE = ROOT / "data" / "synthetic" / "diode.csv"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    frame = pandas.read_csv(DIODE, comment="#")
    return learn(frame, method="gmls", temperature=25, out=tmp_path_factory.mktemp("learned") / "gmls")


@pytest.fixture(scope="module")
def sweep():
    found = synthetic_sweep()
    keep = (np.arange(len(found.v)) % 20 == 0) | (found.v > -0.5)
    return pandas.DataFrame({"v": found.v[keep], "i": found.i[keep]})


def states(run):
    return {one["name"]: one["state"] for one in run.result["checks"]}


def test_the_folder_holds_a_checked_model_and_its_held_out_errors(run):
    names = {"model.lib", "model.va", "model.osdi", "job.toml", "curves.csv", "views.png", "report.html"}
    assert names <= {path.name for path in run.folder.iterdir()}
    errors = run.result["errors"]["i"]
    assert run.result["kind"] == "learn"
    # The data has 1 % of noise, and a model fits the points that it has seen better than the others.
    assert 0.003 < errors["test"] < errors["before_refit"]["test"] < 0.05
    assert set(states(run).values()) == {"passed", "skipped"}
    assert check(run, workers=1).table["state"].to_dict() == states(run)


def test_its_job_reruns_to_the_same_model(run, tmp_path):
    again = learn(run.folder / "job.toml", out=tmp_path / "again")
    assert (again.folder / "model.va").read_text() == (run.folder / "model.va").read_text()
    assert again.result["errors"] == run.result["errors"]


def test_a_run_is_not_replaced_unasked(run):
    with pytest.raises(InputError, match="--overwrite"):
        learn(DIODE, out=run.folder)


def test_validations_go_beside_the_run_and_into_its_report(run):
    first, second = (validate(run, circuit="half-wave-rectifier") for _ in range(2))
    assert first.folder == run.folder / "circuits" / "half-wave-rectifier"
    assert second.folder.name == "half-wave-rectifier-2"
    assert first.result["models"][0]["card_sha256"] == checksum(run.folder / "model.lib")
    assert first.result["models"][0]["temperature"] == 25
    assert "half-wave-rectifier" in (run.folder / "report.html").read_text()


def test_the_checks_catch_the_papers_raw_network_and_its_transformed_one_rectifies(sweep, run, tmp_path):
    paper = {"method": "network", "constrained": False, "test_fraction": 0}
    raw = learn(sweep, transforms="none", activation="sigmoid", out=tmp_path / "raw", **paper)
    assert states(raw)["zero bias"] == states(raw)["passivity"] == "failed"
    assert any("fails the passivity check" in warning for warning in raw.warnings)
    good = learn(sweep, nonnegative=True, out=tmp_path / "good", **paper)
    (tmp_path / "true.lib").write_text(".model d d is=2.5n n=1.75 rs=0.6\n")
    found = validate(good, circuit="bridge-rectifier", reference=tmp_path / "true.lib")
    assert found.metrics.loc["good", "rms_error_percent"] < 1


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ('[learn]\nmetod = "gmls"\n', 'line 2: unknown key "learn.metod". Did you mean "method"'),
        ("[learn]\norder = 7\n", "order is 7"),
        ("[learn]\ntest_fraction = 1\n", "test_fraction is 1"),
        ('[model]\nname = "diode"\n', "goes to `spicefit fit`"),
        ('[learn]\n[[measurement]]\nfile = "x"\ninstance = { w = 1 }\n', "line 4: `instance` has no meaning"),
        (f'[learn]\n[[measurement]]\nfile = "{DIODE}"\ntemperature = 85\n', "at 25, 85 C"),
    ],
)
def test_a_bad_job_is_explained_and_leaves_nothing(job, words, tmp_path):
    (tmp_path / "job.toml").write_text(f'{job}[[measurement]]\nfile = "{DIODE}"\n')
    with pytest.raises(InputError, match=words):
        learn(tmp_path / "job.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_one_command_goes_from_a_file_to_a_rectifier_plot(tmp_path):
    done = spicefit("learn", DIODE, "--circuit", "bridge-rectifier", "--set", "capacitance=1u", cwd=tmp_path)
    folder = tmp_path / "runs" / "diode-spline" / "circuits" / "bridge-rectifier"
    assert "runs/diode-spline/circuits/bridge-rectifier/waveforms.png" in done.stdout
    assert (folder / "waveforms.png").read_bytes().startswith(b"\x89PNG")
    metrics = json.loads((folder / "validation.json").read_text())["models"][0]["metrics"]
    # Two drops of n kT/q ln(i / is) at the peak's 0.9 mA.
    assert metrics["peak_v"] == pytest.approx(10 - 2 * 1.75 * 0.02569 * np.log(0.9e-3 / 2.5e-9), abs=0.02)


def test_check_tells_by_its_exit_status(tmp_path):
    (tmp_path / "cards.lib").write_text(".model good d\n.model bad nmos vto=1\n.model odd d iz=1\n")
    assert (
        "-24 to 1.2 V"
        in spicefit("check", "cards.lib", "--card", "good", "--range", "v=-20:1", cwd=tmp_path).stdout
    )
    assert "q/kT" in spicefit("check", "cards.lib", "--card", "bad", cwd=tmp_path, status=1).stdout
    assert '"iz"' in spicefit("check", "cards.lib", "--card", "odd", cwd=tmp_path, status=2).stderr
