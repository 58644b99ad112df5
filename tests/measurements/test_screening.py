"""What is left out, what must never be, and which signs are pointed out. All data is synthetic."""

import numpy as np
import pandas as pd
import pytest

from orchestrator.measurements import read

V = np.linspace(-1, 1, 101)
DIODE = 1e-9 * np.expm1(V / 0.05)
VD, VG = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 5, 51), [1.0, 2.0, 3.0]))


def square_law(vg, vd):
    vd = np.minimum(vd, vg)
    return 2e-3 * (2 * vg - vd) * vd


def table_of(**columns):
    return read(pd.DataFrame(columns))


def test_overflows_and_blanks_are_left_out_and_counted():
    table = table_of(v=[1, 2, 3, 4, 5], i=[1, 9.91e37, -9.9e37, np.nan, 5])
    assert table.columns["v"].tolist() == [1, 5]
    assert table.warnings == (
        "Left out 2 points where i is an instrument's overflow value.",
        "Left out 1 point with no value for i.",
    )


@pytest.mark.parametrize("limit", [0.01, 0.0105, 0.025])
@pytest.mark.parametrize("read_back", [False, True])
def test_a_diode_at_an_unstated_compliance(limit, read_back):
    clamped = np.greater(DIODE, limit)
    v = np.where(clamped & read_back, 0.05 * np.log(limit / 1e-9), V)
    table = table_of(v=v, i=np.minimum(DIODE, limit * (1 + 2e-5 * np.sin(100 * V))))
    np.testing.assert_array_equal(table.columns["i"], DIODE[~clamped])
    assert f"Left out {clamped.sum()} points" in table.warnings[0]


def test_several_fet_curves_cut_off_at_one_level():
    current = square_law(VG, VD)
    assert len(table_of(vg=VG, vd=VD, id=np.minimum(current, 5e-3))) == np.sum(current < 5e-3)


@pytest.mark.parametrize(
    "columns",
    [
        {"vg": VG, "vd": VD, "id": square_law(VG, VD) / 1.8},
        {"vg": VG, "vd": VD, "id": (square_law(VG, VD) / 1.8).round(3)},
        {"vg": VD, "vd": 0 * VD + 1, "id": 1e-2 * np.tanh(3 * VD)},
        {"v": V + 1, "i": 1e-3 * np.tanh(5 * (V + 1))},
        {"v": VD[:51], "i": square_law(1.0, VD[:51])},
        {"v": VD[:51:5], "i": square_law(1.0, VD[:51:5] + 1e-3)},
        {"v": np.repeat([0.5, 0.55, 0.6, 0.7], 3), "i": np.repeat([1e-5, 1e-4, 1e-3, 1e-2], 3)},
    ],
    ids=["saturated", "quantised", "flat transfer", "current regulator", "one curve", "coarse", "repeats"],
)
def test_real_plateaus_are_kept(columns):
    assert len(table_of(**columns)) == len(next(iter(columns.values())))


@pytest.mark.parametrize(
    ("columns", "cure"),
    [
        ({"V": V, "I": -DIODE}, {"i": "-I"}),
        ({"V": -V, "I": -DIODE}, {"v": "-V", "i": "-I"}),
        ({"V": V + 8, "I": DIODE}, {"v": "-V", "i": "-I"}),
        ({"Vg": VG, "Vd": VD, "Id": -square_law(VG, VD)}, {"id": "-Id"}),
    ],
)
def test_a_flipped_sign_is_diagnosed_with_its_cure_and_not_changed(columns, cure):
    table = table_of(**columns)
    assert table.cure == cure
    assert "--column" in table.warnings[0]
    for name, values in columns.items():
        np.testing.assert_array_equal(table.columns[name.lower()], values)
    assert read(pd.DataFrame(columns), columns=cure).warnings == ()


def test_a_p_channel_device_is_told_from_the_third_quadrant_of_an_n_channel_one():
    assert "PMOS" in table_of(vg=-VG, vd=-VD, id=-square_law(VG, VD)).warnings[0]
    assert table_of(vg=VG, vd=-VD, id=-square_law(VG, VD)).warnings == ()


@pytest.mark.parametrize("columns", [{"v": V, "i": DIODE}, {"v": -V - 8, "i": -DIODE}, {"v": V, "i": V / 50}])
def test_ordinary_signs_raise_no_warning(columns):
    assert table_of(**columns).warnings == ()
