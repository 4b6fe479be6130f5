"""Rates written as the terms of a differential equation, which would count some people twice."""

import pytest

import epiflux as ef


def sir(infection="beta * I / N", recovery="gamma", infected=("I",), **options):
    flows = [ef.Flow("S", "I", infection, **options), ef.Flow("I", "R", recovery, **options)]
    return ef.Structure(["S", "I", "R"], flows, infected=infected)


@pytest.mark.parametrize("infected", [["I"], []])
@pytest.mark.parametrize(
    ("rates", "source"),
    [
        ({"infection": "beta * S * I / N"}, "S"),
        ({"infection": "beta * (S / N) * I"}, "S"),
        ({"recovery": "I / 4"}, "I"),
    ],
)
def test_the_source_as_a_factor_is_warned_of(rates, source, infected):
    with pytest.warns(ef.EpifluxWarning, match=f"so {source} counts twice"):
        sir(**rates, infected=infected)


@pytest.mark.filterwarnings("error")
def test_other_uses_of_the_source_are_not():
    sir("beta * S * I / N", "gamma * I", absolute=True)
    sir("beta * I / (S + I + R)", "gamma + a / (1 + b * I)")
    sir(recovery="min(beds, I) / I")


@pytest.mark.parametrize("rate", ["0.5 * S * I / N", "2 * I"])
def test_a_counter_without_a_source_is_not_silently_part_of_the_population(rate):
    flows = [ef.Flow("S", "I", "0.5 * I / N"), ef.Flow("I", "R", 0.2)]

    def run(names, flows, **options):
        model = ef.FlowModel(ef.Structure(list(names), flows, infected=["I"], **options))
        return ef.simulate(model, {"S": 1e4, "I": 10}, end=40)["S"]

    counted = [*flows, ef.Flow(None, "C", rate)]
    with pytest.warns(ef.EpifluxWarning, match="N includes C, .*as population"):
        run("SIRC", counted)
    assert run("SIRC", counted, population=list("SIR")) == pytest.approx(run("SIR", flows), rel=1e-4)
    assert run(
        "SIRC", [ef.Flow("S", "I", "0.5 * I / (S + I + R)"), *counted[1:2], ef.Flow(None, "C", "I")]
    ) == pytest.approx(run("SIR", flows), rel=1e-4)
