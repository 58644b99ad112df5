import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.errors import InputError
from orchestrator.models.parameters import Parameter
from orchestrator.models.terminals import assign

RANGES = [
    Parameter("a", -3, 5),
    Parameter("b", 1e-40, 1e-3, "log"),
    Parameter("c", -100, -0.01, "log"),
]


@pytest.mark.parametrize("parameter", RANGES)
@given(position=st.floats(0, 1))
def test_a_position_maps_to_a_value_and_back(parameter, position):
    assert parameter.position(parameter.value(position)) == pytest.approx(position, abs=1e-12)


@pytest.mark.parametrize("parameter", RANGES)
@given(position=st.floats(0, 1))
def test_a_tightened_range_holds_its_value_and_stays_inside(parameter, position):
    value = parameter.clip(parameter.value(position))
    tight = parameter.around(value, 0.1)
    assert parameter.min <= tight.min <= tight.start <= tight.max <= parameter.max
    assert parameter.position(tight.max) - parameter.position(tight.min) <= 0.2 + 1e-9


def test_a_range_widens_on_the_side_that_was_hit_and_only_to_its_limit():
    parameter = Parameter("n", 1, 2, limits=(0.5, 10))
    assert (parameter.widened(2).min, parameter.widened(2).max) == (1, 3)
    assert (parameter.widened(1).min, parameter.widened(1).max) == (0.5, 2)
    assert parameter.widened(1.5) == parameter
    assert Parameter("n", 1, 2).widened(2).max == 2


@pytest.mark.parametrize(
    ("pins", "device", "terminals"),
    [
        ("Anode K", "diode", "a c"),
        ("cathode anode", "diode", "c a"),
        ("1 2", "diode", "a c"),
        ("gate drain source", "fet", "g d s"),
        ("d g s b tj", "fet", "d g s b dt"),
        ("c b e", "bipolar", "c b e"),
    ],
)
def test_pins_are_known_by_name(pins, device, terminals):
    found, order = assign(pins.split(), "x.lib")
    assert (found.name, order) == (device, tuple(terminals.split()))


def test_numbered_pins_of_a_transistor_are_asked_for():
    with pytest.raises(InputError, match="`terminals`"):
        assign(["1", "2", "3"], "x.lib")
    assert assign(["1", "2", "3"], "x.lib", ["g", "d", "s"])[1] == ("g", "d", "s")
