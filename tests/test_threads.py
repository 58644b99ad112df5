"""What runs beside a fit leaves the caller's process as it was."""

import subprocess
import sys

import pytest
from threadpoolctl import threadpool_info

from orchestrator.threads import importing, one_blas_thread, short_turns


def test_modules_are_there_after_the_body_and_one_that_fails_is_left_to_its_user(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import time; time.sleep(0.1); DONE = True")
    (tmp_path / "broken_to_load.py").write_text("1 / 0")
    monkeypatch.syspath_prepend(tmp_path)
    with importing(["slow_to_load", "broken_to_load"]):
        pass
    assert sys.modules.pop("slow_to_load").DONE
    assert "broken_to_load" not in sys.modules


def test_settings_are_put_back_after_nesting_and_after_an_error():
    def settings():
        return sys.getswitchinterval(), [one["num_threads"] for one in threadpool_info()]

    before = settings()
    with pytest.raises(ZeroDivisionError), one_blas_thread(), short_turns():
        with one_blas_thread(), short_turns():
            pass
        turn, threads = settings()
        assert turn < before[0] and set(threads) <= {1}
        raise ZeroDivisionError
    assert settings() == before


def test_a_search_waits_for_no_module_that_only_its_end_or_another_kind_of_fit_needs():
    program = "import sys, orchestrator.api.fitting; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    later = (
        "conclusion",
        "workflows.wafer",
        "workflows.datasheet",
        "advice",
        "choose",
        "plots",
        "cluster",
        "PIL",
    )
    assert [name for name in loaded if any(part in name for part in later)] == []
