"""The package works outside the checkout. Its dependencies are those of the test's own environment."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_has_its_benches_models_and_examples(tmp_path, route):
    if route == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
        [origin] = tmp_path.glob("*.whl")
    elif shutil.which("git") and (ROOT / ".git").exists():
        origin = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, origin], check=True)

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True
        ).stdout

    where = run(sys.executable, "-c", "from orchestrator.shipped import shipped; print(shipped('netlists'))")
    assert where.startswith(str(site))
    run(site / "bin" / "spicefit", "examples")
    run(
        site / "bin" / "spicefit",
        "fit",
        "examples/synthetic/power_fet.csv",
        "--model",
        "wbg_mosfet",
        "--budget",
        "60",
    )
    assert (tmp_path / "runs" / "power_fet" / "report.html").exists()
