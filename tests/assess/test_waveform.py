import numpy as np
import pandas
import pytest

from orchestrator.assess.circuits.waveform import MOST_CORNERS, Waveform
from orchestrator.errors import InputError
from orchestrator.measurements import read

SHAPES = {
    "sine": lambda turns: np.sin(2 * np.pi * turns),
    "square": lambda turns: 1.0 * (turns % 1 < 0.5),
    "narrow pulses": lambda turns: 1.0 * (turns % 1 < 0.08),
    "strong second harmonic": lambda turns: np.sin(2 * np.pi * turns) + 2 * np.sin(4 * np.pi * turns),
}


def captured(shape, periods, count=2000, noise=0.01):
    t = np.linspace(-0.01, -0.01 + periods / 60, count)
    return Waveform("scope.csv", t, shape(60 * t) + np.random.default_rng(0).normal(0, noise, count))


@pytest.mark.parametrize("periods", [1.7, 2.5, 20])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_period_is_found(shape, periods):
    assert captured(SHAPES[shape], periods).period() == pytest.approx(1 / 60, rel=3e-3)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize(
    "shape", [lambda x: 1.0 * (x > 0), lambda x: 1.0 * (abs(x) < 0.1), lambda x: x, np.ones_like]
)
def test_a_single_event_has_no_period(shape, noise):
    assert captured(shape, 2, noise=noise).period() is None


def test_the_offset_is_the_mean_over_whole_periods():
    source = captured(lambda turns: 10 * np.sin(2 * np.pi * turns) - 0.17, 2.5)
    assert source.offset(source.period()) == pytest.approx(-0.17, abs=2e-3)


def test_a_gate_drive_has_no_offset_to_find():
    source = captured(SHAPES["square"], 3)
    with pytest.raises(InputError, match=r"mean of 0\.5.* --offset VOLTS"):
        source.offset(source.period())


def test_a_long_record_is_averaged_down_and_says_so():
    source = captured(SHAPES["sine"], 3, count=100_000)
    stimulus, note = source.as_source(None, steady=True)
    assert len(stimulus.t) == MOST_CORNERS
    assert (stimulus.start, stimulus.end) == (source.t[0], source.t[-1])
    assert stimulus.v == pytest.approx(SHAPES["sine"](60 * stimulus.t), abs=0.04)
    assert "100,000 samples are averaged down to 10,000" in note


def test_repeated_times_are_averaged_and_time_running_back_is_refused():
    table = read(pandas.DataFrame({"t": [0, 1, 1, 2, 3], "v": [0, 1, 3, 4, 5]}))
    assert Waveform.of(table, "").v.tolist() == [0, 2, 4, 5]
    with pytest.raises(InputError, match="runs back from 3 s to 0 s at sample 5"):
        Waveform.of(read(pandas.DataFrame({"t": [0, 1, 2, 3, 0, 1], "v": range(6)})), "")
