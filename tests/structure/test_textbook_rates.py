"""Rates written as the terms of a differential equation, which would count their source twice."""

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
