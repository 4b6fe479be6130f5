"""Stages and doses, through models that are nothing but one hook each."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import epiflux as ef
from epiflux import _core
from epiflux._base.value import FrozenMap
from small_secir import PARAMETERS


class Staged(ef.Model):
    _reports = FrozenMap({"malthusian_factor": "Malthusian factor"})

    def __init__(self, *, groups=None, contacts=None, **parameters):
        super().__init__(groups, contacts, parameters)

    def _build_core(self, start_date):
        return _core.seir(self.groups, variants=[], stages=(2, 3, 1), matching=True)


class Dosed(Staged):
    _doses = ("first_doses", "second_doses")

    def _build_core(self, start_date):
        return _core.secirvvs(self.groups, np.full((10, 1), 30.0), None)


def staged(initial, **options):
    model = Staged(contacts=10, time_exposed=2, time_infectious=4, overall_infection_risk=0.05)
    return ef.Scenario(model, initial, end=30, **options)


def dosed():
    return ef.Scenario(Dosed(contacts=0, **PARAMETERS), {"total": 100}, end=12)


def test_stages_add_up_to_their_compartment():
    scenario = staged({"total": 1e4, "infectious": 30, "subcompartments": {"exposed": [8, 2]}})
    stages, whole = scenario.run(subcompartments=True, flows=True), scenario.run(flows=True)
    assert stages.compartments[1:4] == ("exposed[1]", "exposed[2]", "infectious[1]")
    assert_allclose(stages.values[0, 0], [9960, 8, 2, 10, 10, 10, 0])
    assert_allclose(stages["exposed[1]"] + stages["exposed[2]"], whole["exposed"])
    assert stages.flows == whole.flows


@pytest.mark.parametrize("options", [{}, {"flows": True}, {"subcompartments": True}])
def test_r_of_t_of_a_run_and_a_simulation_with_stages(options):
    scenario = staged({"total": 1e4, "infectious": 30})
    simulation = scenario.simulation(**options)
    simulation.advance(11)
    simulation.advance(30)
    for result in (scenario.run(**options), simulation.result()):
        expected = result.malthusian_factor * 2 * result["susceptible"][:, 0] / 1e4
        assert_allclose(result.reproduction_number(), expected)
    assert scenario.basic_reproduction_number() == pytest.approx(2 * result.malthusian_factor)


def test_set_state_keeps_the_proportions_of_stages_or_fills_as_at_the_start():
    simulation = staged({"total": 1e4, "subcompartments": {"exposed": [8, 2]}}).simulation()
    simulation.set_state(exposed=50, infectious=6)
    assert_allclose(simulation.subcompartments["exposed"], [[40, 10]])
    assert_allclose(simulation.subcompartments["infectious"], [[2, 2, 2]])


def test_the_malthusian_factor_is_fixed_once_a_simulation_moves():
    scenario = staged({"total": 1e4, "infectious": 30})
    expected = scenario.with_parameters(time_exposed=5).run().malthusian_factor
    assert expected != scenario.run().malthusian_factor
    simulation = scenario.simulation()
    simulation.set_parameters(time_exposed=5)
    simulation.advance(1)
    simulation.set_parameters(time_exposed=1)
    simulation.advance(2)
    assert simulation.result().malthusian_factor == expected


def test_unused_doses_give_one_warning_and_each_dose_is_given_once():
    with pytest.warns(ef.EpifluxWarning, match="200 first doses") as caught:
        whole = dosed().run()
    assert len(caught) == 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        simulation = dosed().simulation()
        for stop in (0, 0.5, 1, 1, 2, 6, 12):
            simulation.advance(stop)
            simulation.set_parameters(time_exposed=4)
            simulation = pickle.loads(pickle.dumps(simulation))
            result = simulation.result()
    assert len(caught) == 1
    assert_allclose(result.select(times=whole.times).values, whole.values)
    assert_allclose(whole["susceptible_partial_immunity"][:5, 0], [30, 60, 90, 100, 100])
    assert_allclose([whole.unused_doses["first_doses"], result.unused_doses["first_doses"]], 200)
