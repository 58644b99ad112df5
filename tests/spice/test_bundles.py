"""Trials that share a deck give what each gives alone."""

from dataclasses import replace

import numpy as np
import pytest

from orchestrator.spice.benches.templates import Template
from orchestrator.spice.runners.bundles import Bundles
from orchestrator.spice.runners.pool import Pool
from orchestrator.spice.runners.runner import Outcome, Task
from tests.support import dc_bench

RAMP = np.linspace(0.1, 1, 100)
CASES = {
    "leads": ("diode", {"v": RAMP}, ["i"], {"series_resistance": {"a": 3}}, "rs"),
    "a forced current": ("diode", {"i": RAMP[:9] * 1e-9}, ["v"], {}, "n"),
    "a forced base": ("gummel_poon", {"ib": RAMP * 1e-5, "vc": RAMP * 3}, ["ic", "vb"], {}, "bf"),
    "self-heating": ("asmhemt", {"vg": -RAMP, "vd": 9 * RAMP}, ["id"], {"thermal_resistance": 40}, "rth0"),
    "one point": ("mos1", {"vg": [2.0], "vd": [1.0]}, ["id", "is"], {"instance": {"w": 1e-5}}, "vto"),
}


@pytest.mark.parametrize("case", CASES)
def test_copies_give_what_single_trials_give(pool, case):
    model, biases, outputs, conditions, name = CASES[case]
    bench = dc_bench(model, biases, outputs, **conditions)
    for values in (np.linspace(0.9, 1.5, 7), np.linspace(1.6, 1.0, 7)):  # loaded, and then altered
        tasks = [Task(bench, {name: float(value)}) for value in values]
        bundles = Bundles.of(tasks)
        assert len(bundles.decks) <= 2 and not any(one.reason for one in pool.run(bundles.decks))
        together = np.array([one.data for one in bundles.run(pool)])
        np.testing.assert_allclose(together, [one.data for one in pool.run(tasks)], rtol=1e-5, atol=1e-12)
        assert not np.allclose(together[0], together[-1], rtol=1e-4, atol=0)


def test_a_copy_whose_inner_node_comes_and_goes_owes_nothing_to_the_trial_before(pool):
    def run(bench, resistances):
        return [one.data for one in Bundles.of([Task(bench, {"rs": rs}) for rs in resistances]).run(pool)]

    used, fresh = (dc_bench("diode", {"v": RAMP[:70]}, ["i"]) for _ in range(2))
    run(used, [0.0, 5.0, 0.0])
    np.testing.assert_array_equal(run(used, [5.0, 0.0, 2.0]), run(fresh, [5.0, 0.0, 2.0]))


def test_a_deck_of_copies_gives_each_its_own_values_in_the_batch_engine_too(pool):
    bench = dc_bench("diode", {"v": RAMP[:20]}, ["i"])
    [deck] = Bundles.of([Task(bench, {"is": 1e-12 * k}) for k in (1, 2, 1, 3)]).decks
    [altered], [written] = pool.run([deck]), pool.run([deck], "batch")
    np.testing.assert_allclose(altered.data, written.data, rtol=1e-6)
    assert written.data[:4, 0, -1] / written.data[0, 0, -1] == pytest.approx([1, 2, 1, 3], rel=1e-3)


def test_one_bad_copy_costs_no_other_trial(pool):
    bench = dc_bench("asmhemt", {"vg": [0.0, -1.0], "vd": [1.0, 2.0]}, ["id"])
    bundles = Bundles.of([Task(bench, {"delta": delta}) for delta in (2.0, 3.0, -1.0, 4.0)])
    outcomes = bundles.run(pool)
    assert bundles.places == [[0, 1], [2, 3]]
    assert [one.data is None for one in outcomes] == [False, False, True, False]
    assert "delta" in outcomes[2].reason


def test_the_number_of_workers_changes_no_digit(pool):
    bench = dc_bench("diode", {"v": RAMP}, ["i"])
    bundles = Bundles.of([Task(bench, {"rs": 1.0 + k, "n": 1 + k / 30}) for k in range(40)])
    with Pool(3) as three:
        np.testing.assert_array_equal(*([one.data for one in bundles.run(each)] for each in (pool, three)))


def test_users_templates_and_subcircuits_are_not_copied():
    plain = dc_bench("diode", {"v": RAMP}, ["i"])
    own = replace(plain, template=Template("own", plain.template.text))
    for bench, name in ((own, "rs"), (dc_bench("solar_cell", {"v": RAMP}, ["i"]), "rs")):
        tasks = [Task(bench, {name: 1.0 + k}) for k in range(8)]
        assert Bundles.of(tasks).decks == tasks


def test_only_probes_share_a_deck_where_trials_often_fail():
    bench, centre = dc_bench("diode", {"v": RAMP}, ["i"]), {"is": 1e-14, "n": 1.0, "rs": 1.0, "cjo": 1e-12}
    far = [{name: value * k for name, value in centre.items()} for k in (2, 3)]
    probes = [centre | {name: 1.0001 * value} for name, value in centre.items()]
    bundles = Bundles.of([Task(bench, values) for values in [*far, *probes]], only_probes=True)
    assert bundles.places == [[2, 3], [4, 5], [0], [1]]


def test_a_large_trial_is_run_in_two_halves_that_give_the_whole(pool):
    vg, vd = np.random.default_rng(0).permutation(np.mgrid[0:3:41j, 0:5:101j].reshape(2, -1), axis=1)
    bench = dc_bench("mos1", {"vg": [*vg, vg[7]], "vd": [*vd, vd[7]]}, ["id", "is"])
    tasks = [Task(bench, {"vto": 0.7}), Task(bench, {"vto": 0.9})]
    bundles = Bundles.of(tasks)
    assert [deck.bench.points for deck in bundles.decks] == [2071, 2070] * 2
    for halved, whole in zip(bundles.run(pool), pool.run(tasks), strict=True):
        np.testing.assert_allclose(halved.data, whole.data, rtol=1e-5, atol=1e-12)


def test_a_large_trial_fails_if_its_halves_do(pool):
    bench = dc_bench("asmhemt", {"vg": np.linspace(-3, 0, 4100), "vd": np.ones(4100)}, ["id"])
    bad, good = Bundles.of([Task(bench, {"delta": -1.0}), Task(bench, {"delta": 2.0})]).run(pool)
    assert bad.data is None and "delta" in bad.reason and good.data.shape == (1, 4100)


@pytest.mark.parametrize("failing", [0, 1])
def test_a_half_that_fails_by_chance_costs_the_trial_nothing(pool, failing):
    task = Task(dc_bench("diode", {"v": np.linspace(0, 1, 4100)}, ["i"]), {"rs": 1.0})
    bundles = Bundles.of([task])

    class Unlucky:
        def run(self, tasks):
            pairs = zip(tasks, pool.run(tasks), strict=True)
            return [
                Outcome(None, "no convergence") if one is bundles.decks[failing] else ran
                for one, ran in pairs
            ]

    np.testing.assert_array_equal(bundles.run(Unlucky())[0].data, pool.run([task])[0].data)
