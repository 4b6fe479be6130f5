"""Totals over several days: what each covers, and whether they are independent. The data are illustrative."""

import warnings

import numpy as np
import pandas as pd
import pytest

import epiflux as ef
import small_secir
from epiflux._cli import main
from fitting_cases import BOUNDS, arrivals, counts, curves, sir

START = pd.Timestamp("2030-01-01")
SCENARIO = sir(0.3, start_date=START.date(), end=140).replace(initial={"total": 100_000, "I": 10})
REPORTED = 0.05 * (100_000 - curves(SCENARIO, "S")["all"])
FREE = {"beta": (0.05, 3), "reporting.S->I": (0, 1)}
WEEKS = np.arange(7, 141, 7)
REPORT_DAYS = {
    "one week late": np.where(WEEKS == 70, 71, WEEKS),
    "fortnightly": WEEKS[1::2],
    "every four days": np.arange(4, 141, 4),
    "twice a week": np.union1d(WEEKS, WEEKS - 3),
    "daily, then weekly": np.union1d(np.arange(1, 71), WEEKS),
}


def read(folder, days, values, **options):
    table = pd.DataFrame({"date": START + pd.to_timedelta(days, "D"), "cases": np.round(values, 6)})
    table.to_csv(folder / "cases.csv", index=False, float_format="%f")
    return ef.read_cases(folder / "cases.csv", **options).iloc[:, 0]


def totals(folder, days):
    return read(folder, days, np.diff(REPORTED[[0, *days]]))


def reporting(data, **options):
    fit = SCENARIO.fit({"S->I": ef.Observed(data, **options)}, FREE, "poisson", starts=1)
    return fit.parameters["reporting.S->I"]


@pytest.mark.parametrize("days", REPORT_DAYS.values(), ids=REPORT_DAYS)
def test_totals_in_a_daily_calendar_are_refused_until_their_interval_is_given(days, tmp_path):
    data = totals(tmp_path, days)
    with pytest.raises(ef.InputError, match=r'not clear what each covers.*interval="previous"'):
        reporting(data)
    with pytest.warns(ef.EpifluxWarning, match="leaves out the row .* since no report precedes it"):
        assert reporting(data, interval="previous") == pytest.approx(0.05, rel=1e-4)


def test_the_remedies_for_a_late_report_work(tmp_path):
    data = totals(tmp_path, REPORT_DAYS["one week late"])
    with pytest.raises(ef.InputError, match="interval=7 if each amount covers 7 days"):
        reporting(data)
    assert reporting(data, interval=7) == pytest.approx(0.05, rel=0.01)
    begun = pd.concat([pd.Series(np.nan, [START]), data])
    assert reporting(begun, interval="previous") == pytest.approx(0.05, rel=1e-4)


GAPS = REPORT_DAYS | {
    "weekdays": [day for day in range(1, 141) if day % 7 not in (4, 5)],
    "one week absent": WEEKS[WEEKS != 70],
}


@pytest.mark.parametrize("days", GAPS.values(), ids=GAPS)
def test_running_totals_with_gaps_lose_no_count(days, tmp_path):
    with pytest.warns(ef.EpifluxWarning, match='over_gaps="keep" and Observed interval="previous"'):
        read(tmp_path, days, REPORTED[days], cumulative=True)
    data = read(tmp_path, days, REPORTED[days], cumulative=True, over_gaps="keep")
    assert data.sum() == pytest.approx(REPORTED[140] - REPORTED[days[0]])
    assert reporting(data, interval="previous") == pytest.approx(0.05, rel=1e-4)


def fit_command(folder, options):
    """The exit status of a fit to cases.csv, which writes estimates.csv."""
    SCENARIO.save(file := folder / "fit.toml")
    table = '[fit]\nlikelihood = "poisson"\nparameters = { "reporting.c" = [0, 1] }\n[fit.observed.c]'
    file.write_text(f'{file.read_text()}\n{table}\noutput = "S->I"\n{options}\n')
    return main(["fit", str(file), str(folder / "cases.csv"), "--estimates", str(folder / "estimates.csv")])


def test_in_a_scenario_file_previous_keeps_the_counts_over_gaps(tmp_path, capsys):
    read(tmp_path, GAPS["weekdays"], REPORTED[GAPS["weekdays"]])
    assert fit_command(tmp_path, 'interval = "previous"\nread.cumulative = true') == 0
    assert pd.read_csv(tmp_path / "estimates.csv")["estimate"][0] == pytest.approx(0.05, rel=1e-4)
    assert not capsys.readouterr().err
    assert fit_command(tmp_path, 'interval = "previous"\nread = { cumulative = true, over_gaps = "drop" }')
    assert "keep one of the two" in capsys.readouterr().err


def test_even_weeks_need_no_interval(tmp_path):
    assert reporting(totals(tmp_path, WEEKS)) == pytest.approx(0.05, rel=1e-4)


def test_mondays_that_hold_the_weekend_are_told(tmp_path):
    days = np.array([day for day in range(1, 141) if day % 7 not in (4, 5)])
    data = totals(tmp_path, days)
    with pytest.warns(ef.EpifluxWarning, match="follow empty rows are higher"):
        SCENARIO.log_likelihood({"S->I": data}, FREE, "poisson")
    with pytest.warns(ef.EpifluxWarning, match="leaves out the row"):
        assert reporting(data, interval="previous") == pytest.approx(0.05, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_daily_counts_with_gaps_pass_quietly(seed):
    data = counts(REPORTED.diff().iloc[1:], seed)
    scattered, weekends = np.random.default_rng(seed).random(140) < 0.3, data.index % 7 > 4
    for is_missing in (scattered, weekends):
        assert reporting(data.mask(is_missing)) == pytest.approx(0.05, rel=0.1)


def test_a_missing_week_is_a_report_for_previous():
    data = pd.Series([np.nan, 7, np.nan, 7, 7, 7], range(0, 36, 7))
    fit = arrivals().fit({"A->B": ef.Observed(data, interval="previous")}, {"rate": (0, 9)}, "poisson")
    assert fit.parameters["rate"] == pytest.approx(1)


def test_a_column_that_is_reported_more_rarely_is_refused():
    data = pd.DataFrame({"a": 1.0, "b": [7 if day % 7 == 0 else np.nan for day in range(29)]})
    for interval, message in (
        (None, "values of b are about 7 days apart"),
        ("previous", "series of its own"),
    ):
        with pytest.raises(ef.InputError, match=message):
            arrivals(groups=["a", "b"]).fit({"A->B": ef.Observed(data, interval=interval)}, {"rate": (0, 9)})


def test_overlapping_totals_are_told():
    rolling = REPORTED.diff(7).dropna()
    with pytest.warns(ef.EpifluxWarning, match="cover 7 days stand 1 day apart, so they overlap"):
        reporting(rolling, interval=7)
    assert reporting(rolling.iloc[::7], interval=7) == pytest.approx(0.05, rel=1e-4)
    assert reporting(rolling.where(rolling.index % 7 == 0), interval=7) == pytest.approx(0.05, rel=1e-4)


def weekly_counts(scenario, flow):
    return counts(curves(scenario, flow).sum(axis=1).rolling(7).sum().iloc[6::7])


@pytest.mark.parametrize(("name", "flow"), [("I + R", "S->I"), ("R", "I->R"), ("S", "S->I")])
def test_running_totals_name_the_flow_to_fit_instead(name, flow):
    weekly = weekly_counts(sir(), flow)
    running = 10_000 - weekly.cumsum() if name == "S" else weekly.cumsum()
    with pytest.warns(ef.EpifluxWarning) as caught:
        sir().fit({name: running}, BOUNDS)
    assert "look like running totals" in str(caught[0].message)
    assert str(caught[0].message).endswith(f"as the flow {flow!r}")
    assert sir().fit({flow: weekly}, BOUNDS, "poisson").warnings == ()


def test_running_totals_of_the_dead_are_told_to_samplers_too():
    scenario, flow = small_secir.scenario(), "infected_critical->dead"
    observed = {"dead": weekly_counts(scenario, flow).cumsum()}
    with pytest.warns(ef.EpifluxWarning, match=f"running totals.*as the flow '{flow}'"):
        scenario.log_likelihood(observed, {"deaths_per_critical": (0, 1)}, "poisson")


def test_a_level_that_only_rises_is_no_running_total():
    ill = counts(curves(sir(), "I")["all"].iloc[3:19:3])
    assert ill.is_monotonic_increasing
    assert sir().fit({"I": ill}, {"beta": BOUNDS["beta"]}, "poisson").warnings == ()


@pytest.mark.parametrize("seed", range(5))
def test_running_totals_given_as_a_flow_are_told_from_growing_counts(seed):
    new = counts(REPORTED.diff().iloc[1:51], seed)
    with pytest.warns(ef.EpifluxWarning, match="never fall, like running totals"):
        SCENARIO.log_likelihood({"S->I": new.cumsum()}, FREE, "poisson")
    weekly = new.rolling(7).sum().iloc[6::7]
    for separate in (new, weekly):
        assert SCENARIO.fit({"S->I": separate}, {"reporting.S->I": (0, 1)}, "poisson").warnings == ()


@pytest.mark.parametrize("likelihood", ["poisson", "negative_binomial", "gaussian"])
@pytest.mark.parametrize("weeks", [10, 20])
def test_weekly_running_totals_given_as_a_flow_are_told(weeks, likelihood):
    new = counts(REPORTED.diff(7)[WEEKS[:weeks]])
    with pytest.warns(ef.EpifluxWarning) as caught:
        SCENARIO.fit({"S->I": new.cumsum()}, FREE, likelihood, starts=1)
    assert any("never fall, like running totals" in str(each.message) for each in caught)
    with pytest.warns(ef.EpifluxWarning, match="never fall, like running totals"):
        SCENARIO.log_likelihood({"S->I": new.cumsum()}, FREE, likelihood)
    SCENARIO.log_likelihood({"S->I": new}, FREE, likelihood)


#: Day 6 is the Monday on which the second week of 2030 begins.
MONDAYS = np.arange(6, 133, 7)
WEEK_LABELS = {
    "week": [f"2030-W{week:02}" for week in range(2, 2 + len(MONDAYS))],
    "Week beginning": START + pd.to_timedelta(MONDAYS, "D"),
}


@pytest.mark.parametrize("heading", WEEK_LABELS)
def test_weeks_dated_by_their_first_day_are_told_until_they_are_shifted(heading, tmp_path, capsys):
    cases = REPORTED[MONDAYS + 7].to_numpy() - REPORTED[MONDAYS].to_numpy()
    table = pd.DataFrame({heading: WEEK_LABELS[heading], "cases": cases})
    table.to_csv(tmp_path / "cases.csv", index=False, float_format="%f")
    data = ef.read_cases(tmp_path / "cases.csv")["cases"].iloc[1:]
    with pytest.warns(ef.EpifluxWarning, match="a week early; give Observed shift=7"):
        SCENARIO.log_likelihood({"S->I": data}, FREE, "poisson")
    assert reporting(data, shift=7) == pytest.approx(0.05, rel=1e-4)
    assert reporting(data.shift(7, freq="D")) == pytest.approx(0.05, rel=1e-4)
    data.attrs.clear()
    SCENARIO.log_likelihood({"S->I": data}, FREE, "poisson")

    with warnings.catch_warnings(action="default"):
        fit_command(tmp_path, "")
    assert "in a scenario file, shift = 7" in capsys.readouterr().err
    assert fit_command(tmp_path, "shift = 7") == 0
    assert not capsys.readouterr().err
    assert pd.read_csv(tmp_path / "estimates.csv")["estimate"][0] == pytest.approx(0.05, rel=1e-4)
