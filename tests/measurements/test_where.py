import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.errors import InputError
from orchestrator.measurements import Table, select

TABLE = Table(
    "iv.csv",
    "table",
    {
        "vd": np.array([0.1 + 0.2 - 0.3, 0.1 + 0.2, float(np.float32(0.2)), -1]),
        "is": np.array([1e-16, -2e-12, 3e-6, 0.4]),
        "my time": np.array([0, 1, 2, np.nan]),
    },
)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("vd == 0.3", [1]),
        ("vd == 0", [0]),
        ("vd > 0.2", [1]),
        ("vd <= 0.2", [0, 2, 3]),
        ("vd != 0.2", [0, 1, 3]),
        ("-0.5 < vd < 0.25", [0, 2]),
        ("abs(is) > 1p and not vd == -1", [1, 2]),
        ("is > 0", [0, 2, 3]),
        ("is == 3e-6 OR VD < 0", [2, 3]),
        ("vd - is < -1.2", [3]),
        ("`my time` >= 1", [1, 2]),
        ("1 < 2", [0, 1, 2, 3]),
    ],
)
def test_rows_selected(where, rows):
    assert np.flatnonzero(select(TABLE, where)).tolist() == rows


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("vds > 0", 'no column "vds". Did you mean "vd"'),
        ("vd = 0", 'Write "==" to compare'),
        ("vd", "not a condition"),
        ("", "cannot be understood"),
        ("vd > 0 # and is > 0", "cannot be understood"),
        ("vd > 1x", '"1x" is not a number'),
        ("vd ** 2 > 1", "only columns, numbers"),
        ("open('x') > 0", 'no column "open"'),
        ("(" * 900 + "vd > 0" + ")" * 900, "cannot be understood|nested too deeply"),
    ],
    ids=range(9),
)
def test_mistakes_are_named(where, message):
    with pytest.raises(InputError, match=message):
        select(TABLE, where)


@given(
    st.lists(
        st.sampled_from([*"()-<>=.,[]'`\x00", "vd", "is", "1", "==", " and ", " not ", "abs"]), max_size=9
    )
)
def test_any_text_gives_a_mask_or_a_clean_error(words):
    try:
        assert select(TABLE, "".join(words)).shape == (4,)
    except InputError as error:
        assert str(error).startswith("iv.csv: where")
