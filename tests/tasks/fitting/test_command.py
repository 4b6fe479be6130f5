import shutil
from pathlib import Path

import pandas as pd
import pytest

import epiflux as ef
from epiflux._cli import main
from places import EXAMPLES

COMMAND = ["fit", "fit.toml", "fit_reports.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in COMMAND[1:]:
        shutil.copy(EXAMPLES / name, name)


def edit(old, new):
    text = Path("fit.toml").read_text()
    assert old in text
    Path("fit.toml").write_text(text.replace(old, new))


def test_the_example_recovers_what_was_simulated(capsys):
    edit('"initial.E"', "initial.E")
    assert (
        main([*COMMAND, "-o", "out.toml", "--estimates", "out.csv", "--plot", "out.png", "--progress"]) == 0
    )
    table = pd.read_csv("out.csv", index_col="name")
    assert ((table["low"] < [0.45, 0.45, 15, 0.3, 25]) & (table["high"] > [0.45, 0.45, 15, 0.3, 25])).all()
    assert ef.load_scenario("out.toml").parameters["beta"] == pytest.approx(
        table.loc["beta", "estimate"], rel=1e-14
    )
    assert Path("out.png").stat().st_size
    printed = capsys.readouterr()
    assert "87 observations, converged" in printed.out
    assert "5/5" in printed.err


def test_a_window_of_a_long_table_by_age(capsys):
    cases = ef.read_cases("fit_reports.csv")["cases"]
    parts = pd.DataFrame({"0-59": cases - cases // 3, "60+": cases // 3}).rename_axis(columns="age")
    edit("[fit]", "[fit]\nstart = 2030-01-11\nend = 80")
    assert main(COMMAND) == 0
    expected = capsys.readouterr().out
    assert "68 observations" in expected
    parts.melt(ignore_index=False, value_name="cases").to_csv("fit_reports.csv", sep=";", decimal=",")
    assert main(COMMAND) == 2
    assert 'read.groups = ["all"]' in capsys.readouterr().err
    edit("read.value", 'read.groups = ["all"]\nread.value')
    assert main(COMMAND) == 0
    assert capsys.readouterr().out == expected


@pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")
def test_a_fit_that_has_not_converged_fails(capsys):
    edit("[fit]", "[fit]\nmax_evaluations = 1")
    assert main(COMMAND) == 1
    assert "NOT converged" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (("[fit]", "[fit]\nlikelyhood = 1"), [], "did you mean 'likelihood'"),
        (("read.value", "read.valeu"), [], "fit.observed.cases: read: unknown key 'valeu'"),
        (('"cases"', '"reports"'), [], "unknown column 'reports'"),
        (("[0, 0.9]", "[0, 2]"), [], "fit.toml: fit: parameters.lockdown has the bounds 0 and 2"),
        (("[fit]", "[fit]\nstart = 500"), [], "no row lies from fit.start"),
        (("start_date = 2030-01-01", "start_date = 2031-01-01"), [], "before the scenario's start"),
        (None, ["-o", "out.csv"], "must end in .toml or .json"),
        (None, ["-o", "fit.toml"], "the same file as the input"),
        (None, ["--estimates", "fit_reports.csv"], "the same file as the input"),
        (None, ["--starts", "0"], "starts is 0"),
    ],
)
def test_bad_input_writes_nothing(change, options, message, capsys):
    if change:
        edit(*change)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main([*COMMAND, "--plot", "out.png", *options]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
