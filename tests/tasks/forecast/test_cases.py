"""Tables of cases in every layout, their faults, and the command."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epiflux as ef
from epiflux._cli import main
from places import EXAMPLES

DATES = pd.date_range("2021-03-01", periods=35, name="date")
WIDE = pd.DataFrame({"0-19": 100.5 + 2 * np.arange(35), "20+": 300.25 + np.arange(35)}, DATES)
LONG = WIDE.rename_axis(columns="group").stack().rename("cases").reset_index()
MODEL = ef.Seir(groups=[0, 20], time_exposed=3, time_infectious=4, overall_infection_risk=0.3)
SCENARIO = ef.Scenario(MODEL, {"total": [2e5, 8e5]}, end=0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LONG.to_csv("cases.csv", index=False)


def forecast(cases, **options):
    return SCENARIO.forecast(cases, **options).observables(by="group")


def changed(day, value):
    cases = WIDE.copy()
    cases.iloc[day, 1] = value
    return cases


def test_the_last_observation_is_the_start():
    result = SCENARIO.forecast(WIDE, days=3)
    assert (result.scenario.start, str(result.scenario.start_date)) == (0, "2021-04-04")
    assert_allclose(result.observables(by="group").loc["2021-04-04", "reported"], WIDE.iloc[-1])
    assert len(result.observables()) == 4


@pytest.mark.parametrize(
    "cases",
    [
        "cases.csv",
        LONG.sample(frac=1, random_state=0),
        LONG.rename(columns={"group": "age_group"}).astype({"date": str}),
        LONG.set_index(["group", "date"])["cases"],
        LONG.set_index("date"),
        WIDE.reset_index(),
        WIDE.iloc[::-1, ::-1].rename(columns={"0-19": "[0,20)"}),
        WIDE.convert_dtypes(),
        WIDE.tz_localize("Europe/Berlin"),
        WIDE.reindex(pd.date_range("2021-02-20", DATES[-1])),
    ],
)
def test_every_layout_gives_the_same(cases):
    assert forecast(cases).equals(forecast(WIDE))


def test_a_file_keeps_its_fractions():
    assert_allclose(ef.read_cases("cases.csv", missing=0), WIDE)


def test_later_days_are_not_used():
    assert forecast(changed(-1, -5), until="2021-03-30").equals(forecast(WIDE[:"2021-03-30"]))


@pytest.mark.parametrize("cases", [changed(30, np.nan), WIDE.drop(DATES[[3, 29, 30]])])
def test_gaps_are_refused_or_bridged_but_never_zero(cases):
    with pytest.raises(ef.InputError, match="no count for 2021-03-"):
        forecast(cases)
    assert_allclose(forecast(cases, gaps="interpolate"), forecast(WIDE), rtol=1e-9)


@pytest.mark.filterwarnings("ignore:the forecast parts from")
def test_mondays_that_hold_the_weekend_are_not_interpolated_unnoticed():
    steady = pd.DataFrame(100, pd.date_range("2021-03-01", periods=47, name="date"), WIDE.columns)
    reports = steady.cumsum()[steady.index.day_of_week < 5].diff().dropna()
    with pytest.raises(ef.InputError, match="counts them twice; write 0"):
        SCENARIO.forecast(reports)
    with pytest.warns(ef.EpifluxWarning, match="counts them twice"):
        SCENARIO.forecast(reports, gaps="interpolate")
    first_day = SCENARIO.forecast(reports.asfreq("D", fill_value=0)).observables()["reported"].iloc[0]
    assert first_day == pytest.approx(200, rel=0.03)


@pytest.mark.parametrize(
    ("cases", "options", "message"),
    [
        (WIDE[:20], {}, "has 20 days"),
        (WIDE[:10], {"fit_days": 7}, "turn weekdays off"),
        (WIDE[:0], {}, "empty"),
        (WIDE[::7], {"gaps": "interpolate"}, "at least 7 days apart"),
        (WIDE.drop(DATES[18:31]), {"gaps": "interpolate"}, "more than half"),
        (changed(-1, np.nan), {"gaps": "interpolate"}, r"2021-04-04, group '20\+', the last day"),
        (changed(0, np.nan), {"gaps": "interpolate"}, "the first day"),
        (changed(4, -1), {}, "has -1 for 2021-03-05"),
        (pd.concat([LONG, LONG[:1]]), {}, "several counts for 2021-03-01, group '0-19'"),
        (WIDE.assign(other=1), {}, "unknown group 'other'"),
        (WIDE[["20+"]], {}, "no value for 0-19"),
        (WIDE["20+"], {}, "no groups"),
        (WIDE.astype(str), {}, "must be a number"),
        (WIDE > 0, {}, "must be a number"),
        (LONG.assign(deaths=1), {}, "one column of counts"),
        (LONG.assign(variant="alpha"), {}, "variants alpha, but the model names none"),
        (WIDE.set_axis(np.arange(35) / 2), {}, "whole days apart"),
        (WIDE.to_numpy(), {}, "must be a pandas table"),
        (WIDE, {"until": "2022-01-01"}, "one of the days from 2021-03-01 to 2021-04-04"),
        (WIDE, {"reporting_fraction": 0}, "greater than 0"),
        (WIDE, {"method": "eigen"}, "did you mean 'eigenvalue'"),
        (WIDE, {"days": -1}, "days is -1"),
        (WIDE * 0, {"match_growth": True}, "needs cases in each of the last two weeks"),
    ],
)
def test_bad_cases_are_refused(cases, options, message):
    with pytest.raises(ef.InputError, match=message):
        forecast(cases, **options)


def test_the_command_joins_its_options_to_those_of_the_file(capsys):
    SCENARIO.save("case.toml")
    with Path("case.toml").open("a") as file:
        file.write('\n[forecast]\ncases = "cases.csv"\ndays = 5\nreporting_fraction = 0.5\n')
    words = ["forecast", "case.toml", "--days", "9", "--by", "group", "-o", "out.csv", "--plot", "out.png"]
    assert main(words) == 0
    assert "Forecast from 2021-04-04 to 2021-04-13" in capsys.readouterr().out
    written = pd.read_csv("out.csv", index_col=["time", "date", "group"])
    assert_allclose(written, forecast(WIDE, days=9, reporting_fraction=0.5), rtol=1e-10)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "there are no cases"),
        (["cases.csv", "-o", "cases.csv"], "the same file as the input"),
        (["cases.csv", "--until", "2021-03-05", "-o", "out.csv"], "cases.csv: cases has 5 days"),
    ],
)
def test_the_command_refuses_and_writes_nothing(capsys, words, message):
    SCENARIO.save("case.toml")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["forecast", "case.toml", *words]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_example_finds_the_scenario_behind_its_noisy_cases():
    names = runpy.run_path(EXAMPLES / "forecast.py")
    found = names["forecast"].observables()[["n_infected", "admission"]]
    assert_allclose(found, names["scenario"].observables().loc[found.index, found.columns], rtol=0.1)


def test_running_totals_are_warned_of():
    daily = WIDE * 0 + np.random.default_rng(0).poisson(WIDE)
    forecast(daily)
    forecast(WIDE.cumsum().round(), days=7)
    with pytest.warns(ef.EpifluxWarning, match="never falls in 35 days, like a running total"):
        forecast(daily.cumsum(), days=7)


def test_a_column_of_dates_may_have_any_name():
    for table in (WIDE.reset_index(), LONG):
        assert_allclose(forecast(table.rename(columns={"date": "Meldedatum"})), forecast(WIDE))
