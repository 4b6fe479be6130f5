"""The keywords, the table in a scenario file and the flags of a forecast say the same."""

import argparse
import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epiflux as ef
from epiflux._cli import common, main
from epiflux._cli import forecast as command
from epiflux._tasks.forecast.options import ForecastOptions

DEFAULTS = dataclasses.asdict(ForecastOptions())


def test_the_keywords_are_the_options():
    parameters = inspect.signature(ef.Scenario.forecast).parameters.values()
    assert {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY} == DEFAULTS


def test_the_keys_of_the_table_are_the_options(capsys):
    assert main(["schema"]) == 0
    keys = json.loads(capsys.readouterr().out)["$defs"]["ForecastTable"]["properties"]
    assert {name: key.get("default") for name, key in keys.items()} == {"cases": None} | DEFAULTS


def test_the_flags_are_the_options():
    parser, shared = argparse.ArgumentParser(), argparse.ArgumentParser()
    command.add_arguments(parser)
    common.add_scenario_arguments(shared)
    others = [*vars(shared.parse_args(["case.toml"])), "cases", "value", "by", "output", "plot"]
    # A flag with a default would hide the value in the file.
    expected = dict.fromkeys([*DEFAULTS, *others]) | {"scenario": "case.toml"}
    assert vars(parser.parse_args(["case.toml"])) == expected


@pytest.mark.parametrize(
    ("name", "value"),
    [("fit_days", 12), ("polynomial_order", 1), ("derivative_order", 0), ("ei_rs_balance", 0.25)],
)
def test_a_flag_and_a_key_give_the_forecast_of_the_keyword(name, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = ef.Seir(time_exposed=3, time_infectious=4, overall_infection_risk=0.3, stages={"infectious": 3})
    scenario = ef.Scenario(model, {"total": 1e5}, end=0)
    counts = np.random.default_rng(0).poisson(100 * np.exp(0.05 * np.arange(35)))
    cases = pd.Series(counts, pd.date_range("2021-03-01", periods=35, name="date"), name="cases")
    cases.to_csv("cases.csv")
    scenario.forecast(cases).to_csv("default.csv")
    scenario.forecast(cases, **{name: value}).to_csv("keyword.csv")

    scenario.save("case.toml")
    words = ["forecast", "case.toml", "cases.csv", "-o"]
    assert main([*words, "flag.csv", f"--{name.replace('_', '-')}", str(value)]) == 0
    with Path("case.toml").open("a") as file:
        file.write(f"\n[forecast]\n{name} = {value}\n")
    assert main([*words, "key.csv"]) == 0
    default, keyword, flag, key = (
        Path(f"{way}.csv").read_text() for way in ("default", "keyword", "flag", "key")
    )
    assert flag == key == keyword != default
