"""`epiflux ensemble` and the `ensemble` table."""

import json
import math
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ensemble_cases import SCALE
from epiflux._cli import main
from epiflux._documents.ensemble import read_parameters
from small_secir import document, scenario

UNIFORM = {"distribution": "uniform", "low": 0.8, "high": 1.2}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words, **table):
    table = {"members": 20, "parameters": {SCALE: UNIFORM}} | table
    Path("case.json").write_text(json.dumps(document(ensemble=table)))
    return main(["ensemble", "case.json", "-o", "out.csv", *words])


def test_the_command_writes_the_quantiles_of_the_sums(capsys):
    assert run("--members", "50", "--seed", "3", "--threads", "2", "--plot", "fan.png", outputs="dead") == 0
    dead = scenario().run_ensemble({SCALE: stats.uniform(0.8, 0.4)}, members=50, seed=3)["dead"].sum(axis=2)
    expected = np.quantile(dead, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    assert_allclose(pd.read_csv("out.csv")["dead"], expected.ravel(), rtol=1e-9)
    assert Path("fan.png").read_bytes().startswith(b"\x89PNG")
    assert "50 members, none failed" in capsys.readouterr().out


def test_groups_and_levels_can_be_chosen():
    assert run(sum_groups=False, quantiles=[0.1, 0.9], sampling="latin_hypercube") == 0
    table = pd.read_csv("out.csv")
    assert (set(table["group"]), set(table["quantile"])) == ({"0-19", "20+"}, {0.1, 0.9})


@pytest.mark.filterwarnings("default::epiflux.EpifluxWarning")
def test_failed_members_are_reported(capsys):
    assert run("--invalid", "fail", members=3, parameters={"time_exposed": [3, -1, 4]}) == 0
    assert "3 members, 1 failed\nmember 1: time_exposed is -1" in capsys.readouterr().out
    assert set(pd.read_csv("out.csv")["failed"]) == {1}
    assert run("--invalid", "fail", members=1, parameters={"time_exposed": [-1]}) == 1


@pytest.mark.parametrize(
    ("kind", "keys", "mean", "sd"),
    [
        ("uniform", {"low": 2, "high": 5}, 3.5, 3 / math.sqrt(12)),
        ("loguniform", {"low": 1, "high": math.e}, math.e - 1, math.sqrt((math.e - 1) * (3 - math.e) / 2)),
        ("triangular", {"low": 1, "mode": 2, "high": 6}, 3, math.sqrt(21 / 18)),
        ("normal", {"mean": -3, "sd": 2}, -3, 2),
        ("normal", {"mean": 1, "sd": 2, "low": 1}, 1 + math.sqrt(8 / math.pi), math.sqrt(4 - 8 / math.pi)),
        ("lognormal", {"mean": 3, "sd": 2}, 3, 2),
        ("gamma", {"mean": 3, "sd": 2}, 3, 2),
        ("beta", {"mean": 0.3, "sd": 0.1}, 0.3, 0.1),
    ],
)
def test_distributions_have_their_moments(kind, keys, mean, sd):
    distribution = read_parameters({"x": {"distribution": kind, **keys}})["x"]
    assert (distribution.mean(), distribution.std()) == pytest.approx((mean, sd))


def test_dotted_names_need_no_quotes():
    table = tomllib.loads('scale.initial.exposed = [1]\nscale.time_exposed = [2]\n"initial.total" = [3]')
    assert read_parameters(table) == {
        "scale.initial.exposed": [1],
        "scale.time_exposed": [2],
        "initial.total": [3],
    }


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"parameters": {SCALE: UNIFORM | {"distribution": "unifrom"}}}, "did you mean 'uniform'"),
        ({"parameters": {SCALE: UNIFORM | {"high": 0.5}}}, "high is 0.5"),
        ({"parameters": {SCALE: UNIFORM | {"sd": 1}}}, "unknown key 'sd'"),
        ({"parameters": {SCALE: {"distribution": "gamma", "mean": 1}}}, "sd is missing"),
        ({"parameters": {SCALE: {"distribution": "beta", "mean": 0.5, "sd": 0.6}}}, "sd below"),
        ({"parameters": {SCALE: {"low": 1, "high": 2}}}, "must name a distribution"),
        ({"parameters": {"initial.exposed": UNIFORM, "initial": {"exposed": UNIFORM}}}, "twice"),
        ({"parameters": {"deaths_per_critical": UNIFORM}}, "deaths_per_critical is 1."),
        ({"quantiles": [5, 95]}, "ensemble.quantiles[0] is 5"),
        ({"member": 5}, "did you mean 'members'"),
    ],
)
def test_bad_tables_are_explained_and_write_nothing(table, message, capsys):
    assert run(**table) == 2
    assert message in capsys.readouterr().err
    assert not Path("out.csv").exists()


def test_a_file_without_the_table_is_explained(capsys):
    Path("case.json").write_text(json.dumps(document()))
    assert main(["ensemble", "case.json"]) == 2
    assert "[ensemble.parameters]" in capsys.readouterr().err
