import numpy as np
import pytest
from numpy.testing import assert_allclose

import epiflux as ef

DAYS = np.arange(21.0)


def scenario(risk=0.0, initial=None, **arguments):
    model = ef.Seir(
        groups=["x", "y"],
        variants=["a", "b"],
        stages={"exposed": 0},
        malthusian_matching=False,
        time_infectious=4,
        overall_infection_risk=risk,
        **arguments,
    )
    return ef.Scenario(model, {"total": 1000} | (initial or {}), end=20)


def test_imports_are_susceptible_people_infected_elsewhere():
    result = scenario(imports={"b": ef.TimeTable({0: [2, 0], 10: 0})}).run(flows=True)
    imported = 2 * np.minimum(DAYS, 10)
    assert_allclose(result["susceptible"], np.c_[1000 - imported, np.full(21, 1000)])
    assert_allclose(result["infectious:b"][:11, 0], 8 * (1 - np.exp(-DAYS[:11] / 4)), rtol=1e-5)
    assert_allclose(result.flows["susceptible->infectious:b"][:, 0], imported)


def test_a_table_and_a_function_add_the_same_infectious():
    table = scenario(0.5, added_infectious={"b": ef.TimeTable({0: [30, 0]})}).run()
    function = scenario(0.5, infectious_forcing=lambda t, people: people + np.array([[0, 30], [0, 0]])).run()
    assert_allclose(table.values, function.values, rtol=2e-5)
    assert table["recovered:b"][-1, 1] > 100


def test_a_function_replaces_the_infectious():
    result = scenario(0.5, infectious_forcing=lambda t, people: np.full_like(people, 10 * t)).run()
    # Two variants, each with the force 0.5 × 10 t / 1000.
    assert_allclose(result["susceptible"][:, 0], 1000 * np.exp(-0.005 * DAYS**2), rtol=1e-5)


def test_a_function_gets_and_replaces_the_derivative():
    def without_infection(t, derivative, losses, infections):
        derivative = derivative + losses
        derivative[:, [1, 3]] -= infections
        return derivative

    result = scenario(3, {"infectious:b": [8, 80]}, derivative_forcing=without_infection).run()
    assert_allclose(result["infectious:b"], np.outer(np.exp(-DAYS / 4), [8, 80]), rtol=1e-4)
    assert_allclose(result["susceptible"][-1], [992, 920])


@pytest.mark.parametrize("name", ["infectious_forcing", "derivative_forcing"])
def test_exceptions_reach_the_caller(name):
    def failing(t, values, *_):
        if t > 3:
            raise KeyError("mine")
        return values

    case = scenario(**{name: failing})
    with pytest.raises(KeyError, match="mine"):
        case.run()
    with pytest.raises(KeyError, match="mine"):
        case.run_ensemble({"time_infectious": [3, 4, 5]}, threads=2)


@pytest.mark.parametrize("name", ["infectious_forcing", "derivative_forcing"])
@pytest.mark.parametrize(("result", "message"), [(None, "is None"), ([1, 2], "shape"), (np.nan, "finite")])
def test_a_wrong_result_is_refused(name, result, message):
    with pytest.raises(ef.InputError, match=f"{name}.*{message}"):
        scenario(**{name: lambda *_: result}).run()


def test_a_function_cannot_be_saved(tmp_path):
    with pytest.raises(ef.InputError, match="cannot be saved: infectious_forcing is a Python function"):
        scenario(infectious_forcing=lambda t, people: people).save(tmp_path / "case.toml")
    assert not list(tmp_path.iterdir())


def test_more_imports_than_susceptibles_do_not_pass():
    with pytest.raises(ef.SolverError, match="susceptible"):
        scenario(imports={"a": ef.TimeTable({0: 100})}).run()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"imports": ef.TimeTable({0: 1})}, "a table by variant"),
        ({"imports": {"c": ef.TimeTable({0: 1})}}, "unknown variant 'c'"),
        ({"added_infectious": {"a": ef.TimeTable({0: -1})}}, "at least 0"),
        ({"imports": 5}, "must be a TimeTable"),
        ({"infectious_forcing": 5}, "must be a function"),
    ],
)
def test_bad_forcing_is_refused(arguments, message):
    with pytest.raises(ef.InputError, match=message):
        scenario(**arguments)
