"""What release e6a6004 stored opens whole, and the programs of its manual and its examples run unchanged.

The folder `e6a6004` holds them as that release wrote them. Its made-up numbers are illustrative.
"""

import pickle
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import epiflux as ef
from epiflux._cli import main
from reference.accuracy import peak_error
from released.e6a6004 import others

FOLDER = Path(__file__).with_name("e6a6004")
MODELS = ["secir", "secirvvs", "glct", "seir", "custom"]
#: The accuracy that the release states for its results.
LIMIT = 2e-5

# Later releases warn of more, which is no break.
pytestmark = pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")


def opened(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_same_curves(result, saved):
    assert type(result) is ef.TimeSeries
    assert (result.groups, result.compartments) == (saved.groups, saved.compartments)
    assert result.start_date == saved.start_date
    np.testing.assert_array_equal(result.times, saved.times)
    assert peak_error(result.values, saved.values) < LIMIT


@pytest.fixture(params=MODELS)
def model(request):
    return request.param


@pytest.fixture(params=["as released", "stored again"])
def reopen(request):
    return opened if request.param == "as released" else lambda name: pickle.loads(pickle.dumps(opened(name)))


@pytest.fixture
def saved(model):
    return ef.TimeSeries.read_csv(FOLDER / f"{model}.csv")


@pytest.mark.parametrize("ending", ["toml", "json"])
def test_a_scenario_file(model, ending, saved):
    assert_same_curves(ef.load_scenario(FOLDER / f"{model}.{ending}").run(), saved)


def test_a_scenario_and_its_result(model, saved, reopen):
    stored = reopen(model)
    scenario, result = stored["scenario"], stored["result"]
    assert type(scenario) is ef.Scenario
    assert result == saved
    again = scenario.run(flows=True)
    assert_same_curves(again, saved)
    assert_same_curves(again.flows, result.flows)
    assert result.statistics.steps > 0
    assert result.malthusian_factor == pytest.approx(again.malthusian_factor)
    assert result.unused_doses.keys() == again.unused_doses.keys()
    np.testing.assert_allclose(result.reproduction_number(), again.reproduction_number(), rtol=1e-9)


def test_a_simulation_goes_on(model, saved, reopen):
    stored = reopen(model)
    simulation = stored["simulation"]
    assert (type(simulation), simulation.time) == (ef.Simulation, 7)
    simulation.advance(12)
    simulation.set_state(simulation.state)
    simulation.advance(20)
    assert_same_curves(simulation.result(), saved)
    assert_same_curves(simulation.result().flows, stored["result"].flows)
    expected = stored["result"].reproduction_number()
    np.testing.assert_allclose(simulation.result().reproduction_number(), expected, rtol=1e-4)


def test_an_ensemble(model, saved, reopen):
    """Its middle member has the factor 1."""
    ensemble = reopen(model)["ensemble"]
    assert peak_error(ensemble.values[1], saved.values) < LIMIT
    assert peak_error(ensemble.scenario_of(2).run().values, ensemble.values[2]) < LIMIT
    np.testing.assert_allclose(ensemble.sum_groups().values[:, :, 0], ensemble.values.sum(axis=2))


def test_a_fit(reopen):
    fit = reopen("custom")["fit"]
    assert fit.parameters == {"beta": pytest.approx(0.05008412)}
    assert fit.scenario.parameters["beta"] == pytest.approx(0.05008412)
    ((name, predicted),) = fit.predicted.items()
    np.testing.assert_allclose(fit.scenario.run()[name].sum(axis=1), predicted, rtol=LIMIT)
    assert fit.intervals()["beta"] == pytest.approx(0.05008 + 1.96 * 0.00133 * np.array([-1, 1]), abs=3e-4)


@pytest.fixture(scope="module")
def fresh():
    return others.objects()


@pytest.fixture(
    params=[
        "as released",
        "by cloudpickle",
        "stored again by cloudpickle",
        *range(pickle.HIGHEST_PROTOCOL + 1),
    ]
)
def stored(request):
    if request.param == "by cloudpickle":
        if sys.version_info[:2] != (3, 11):
            pytest.skip("the file holds code of Python 3.11")
        return opened("others-3.11")
    released = opened("others")
    if request.param == "stored again by cloudpickle":
        again = cloudpickle.dumps(released)
        assert b"cloudpickle" not in again, "code in a pickle would tie it to this release"
        return pickle.loads(again)
    return released if request.param == "as released" else pickle.loads(pickle.dumps(released, request.param))


def test_inputs_and_errors(fresh, stored):
    assert stored["logged"].log == ["started"]
    assert [name for name in fresh if not isinstance(fresh[name], type(stored[name]))] == []
    for name in ("matrix", "contacts", "waning", "measures", "names"):
        assert stored[name] == fresh[name]
    assert list(map(type, stored["errors"])) == list(map(type, fresh["errors"]))
    assert stored["law"].fit_report.mean == pytest.approx(5)
    assert stored["immunity"].waning_rates == pytest.approx([1 / 90], rel=1e-4)


def test_what_is_worked_out_from_a_scenario(fresh, stored):
    answers = [
        lambda each: each["variants"].sum_variants().values,
        lambda each: each["summed"].reproduction_number(),
        lambda each: each["stepped"].reproduction_number(),
        lambda each: each["simulation"].result().flows.values,
        lambda each: each["next_generation"].matrix,
        lambda each: each["disease_free"]["S"],
        lambda each: each["right_hand_side"](0, each["right_hand_side"].initial),
        lambda each: each["product"].sum_groups(by="place").values,
        lambda each: each["summary"].select(strata={"age": "old"}).peak("I"),
        lambda each: each["log_likelihood"]([0.5]),
        lambda each: each["forecast"].observables(),
        lambda each: each["forecast"].scenario.run().values,
    ]
    for answer in answers:
        np.testing.assert_allclose(answer(stored), answer(fresh), rtol=1e-4, atol=1e-4)


def each(pattern):
    return pytest.mark.parametrize("file", sorted(FOLDER.glob(pattern)), ids=lambda path: path.name)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


@each("*/*.py")
def test_a_program_runs(file, scratch):
    assert runpy.run_path(str(file), run_name="__main__")["ef"] is ef


@each("examples/*.toml")
def test_the_commands_in_an_examples_header_run(file, scratch):
    shutil.copytree(file.parent, ".", dirs_exist_ok=True)
    commands = re.findall(r"^# +epiflux (.*)$", file.read_text(encoding="utf-8"), re.MULTILINE)
    assert {main(shlex.split(command)) for command in commands} == {0}
