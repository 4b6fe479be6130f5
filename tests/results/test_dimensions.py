"""A model's dimensions hold whatever its labels look like, and labels without a model are read as spelled."""

import pickle

import numpy as np
import pytest

import epiflux as ef
from places import EXAMPLES

FLOWS = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
SIR = ef.Structure(["S", "I", "R"], FLOWS, infected=["I"])
AGES = ["<=18, school=yes", ">18"]


def product(strata, infected):
    return ef.Scenario(ef.FlowModel(SIR * strata, beta=0.5, gamma=0.2), {"total": 1e3, "I": infected}, end=5)


@pytest.mark.parametrize("kind", ["run", "pickled run", "simulation", "ensemble"])
def test_strata_whose_labels_look_like_pairs(kind):
    scenario = product(ef.Strata("age", AGES) * ef.Strata("place", ["city", "town"]), [1, 2, 4, 8])
    result = {
        "run": scenario.run,
        "pickled run": lambda: pickle.loads(pickle.dumps(scenario.run())),
        "simulation": scenario.simulation().result,
        "ensemble": lambda: scenario.run_ensemble({"beta": [0.5]}),
    }[kind]()

    def at_start(part):
        return dict(zip(part.groups, part["I"].ravel().tolist(), strict=False))

    assert at_start(result.sum_groups(by="age")) == {AGES[0]: 3, AGES[1]: 12}
    assert at_start(result.sum_groups(by="age").select(strata={"age": AGES[0]})) == {AGES[0]: 3}
    assert at_start(result.select(strata={"age": AGES[0]}).sum_groups(by="place")) == {"city": 1, "town": 2}


def test_a_single_dimension_keeps_its_name():
    result = product(ef.Strata("age", AGES), [1, 2]).run(flows=True)
    assert result.sum_groups(by="age") == result
    assert result.flows.select(strata={"age": ">18"}).groups == (">18",)
    with pytest.raises(ef.InputError, match="unknown dimension 'place'"):
        result.sum_groups(by="place")


def test_a_variant_that_is_named_like_an_immunity_level():
    model = ef.Seir(variants=["a_naive", "b"], time_exposed=2, time_infectious=4, overall_infection_risk=0.5)
    result = ef.simulate(model, {"total": 1e3, "exposed:a_naive": 3, "exposed:b": 4}, end=2)
    assert result.sum_variants()["exposed"][0, 0] == 7
    with pytest.raises(ef.InputError, match="no compartment has an immunity level"):
        result.sum_immunity_levels()


@pytest.mark.parametrize(("name", "method"), [("secirvvs", "sum_immunity_levels"), ("seir", "sum_variants")])
@pytest.mark.parametrize("subcompartments", [False, True])
def test_a_result_and_its_file_have_the_same_dimensions(name, method, subcompartments, tmp_path):
    result = (
        ef.load_scenario(EXAMPLES / f"{name}.toml")
        .replace(end=9)
        .run(flows=True, subcompartments=subcompartments)
    )
    for part in (result, result.flows):
        part.to_csv(tmp_path / "result.csv")
        declared, spelled = (
            getattr(part, method)(),
            getattr(ef.TimeSeries.read_csv(tmp_path / "result.csv"), method)(),
        )
        assert declared.compartments == spelled.compartments != part.compartments
        np.testing.assert_allclose(declared.values, spelled.values, rtol=1e-14)
