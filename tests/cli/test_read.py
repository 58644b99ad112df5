import pytest
import typer
from typer.testing import CliRunner

from orchestrator.api.pairs import numbers, pairs
from orchestrator.cli.commands.read import command
from orchestrator.errors import InputError


@pytest.fixture
def run(tmp_path):
    """Run the command on a synthetic file."""
    app = typer.Typer()
    app.command()(command)

    def invoke(text, *flags):
        path = tmp_path / "iv.csv"
        path.write_text(text, encoding="utf-8")
        return CliRunner().invoke(app, [str(path), *flags], catch_exceptions=False)

    return invoke


def test_csv_in_si_goes_to_stdout_and_remarks_to_stderr(run):
    result = run("# T = 300 K\nVoltage;I (mA);extra\n0,30000000000000004;1,5;\n0,7;9,91e37;1\n")
    assert result.stdout == "v,i,extra\n0.30000000000000004,0.0015,\n"
    assert 'i is "I (mA)" (by its name), scaled by 1e-3.' in result.stderr
    assert "warning: Left out 1 point where i is an instrument's overflow value." in result.stderr
    assert "The temperature is 26.85 C." in result.stderr


def test_its_output_reads_back_unchanged(run):
    first = run("Vds,Id (Vg=1V),Id (Vg=2V)\n0,0,0\n0.1,3.2u,4m\n").stdout
    assert run(first).stdout == first


def test_flags_name_columns_add_a_bias_and_pick_rows(run):
    flags = ["--column", "id=-2 [mA]", "--bias", "vg=700m", "--device", "fet", "--where", "vd > 1"]
    result = run("1 -2\n2 -3\n", *flags)
    assert result.stdout == "vd,id,vg\n2.0,0.003,0.7\n"
    assert "1 of 2 rows" in result.stderr


def test_a_heading_cannot_become_a_formula(run):
    assert run("v,i,=1+1,@cmd\n1,2,3,4\n").stdout.startswith("v,i,'=1+1,'@cmd\n")


def test_a_where_that_matches_nothing_is_an_error(run):
    with pytest.raises(InputError, match="none of its 2 rows"):
        run("v,i\n1,2\n2,3\n", "--where", "v > 5")


def test_pairs_split_at_the_first_equals_sign():
    assert pairs("--column", ["id = Id (Vg=2)"]) == {"id": "Id (Vg=2)"}
    assert numbers("--set", ["load=10k"]) == {"load": 1e4}
    assert numbers("--set", None) == {}


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (["vg"], "takes NAME=VALUE"),
        (["vg=1", "vg=2"], "gives vg twice"),
        (["vg=high"], '"high" is not a number'),
    ],
)
def test_a_bad_pair_names_its_flag(items, message):
    with pytest.raises(InputError, match=f"--bias.*{message}"):
        numbers("--bias", items)
