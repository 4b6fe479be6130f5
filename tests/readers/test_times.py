"""Weeks, times along the header, and line lists."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from epiflux import EpifluxWarning, InputError, read_cases, read_doses

AGES = ["0-19", "20-64", "65+"]


@pytest.mark.parametrize("weeks", ["iso", "cdc"])
def test_thirty_years_of_weeks(write, weeks):
    # A week belongs to the year of its fourth day, and is numbered by that day's place in the year.
    starts = pd.date_range("2000-01-01", "2030-01-01", freq="W-MON" if weeks == "iso" else "W-SUN")
    middles = starts + pd.Timedelta(days=3)
    rows = "".join(f"{day.year},{(day.day_of_year - 1) // 7 + 1},{at}\n" for at, day in enumerate(middles))
    cases = read_cases(write("year,week,n\n" + rows), weeks=weeks)
    assert list(cases.index) == list(starts)
    assert_array_equal(cases["n"], range(len(starts)))


@pytest.mark.parametrize(
    "form", ["{0}-{1:02}", "{0}{1:02}", "{0}{1:02}.0", "{0}_{1}", "{1}/{0}", "week {1} {0}", "{0}W{1}"]
)
@pytest.mark.parametrize("layout", ["week,n\n{},1\n{},2\n{},3\n", "place,{},{},{}\nnorth,1,2,3\n"])
def test_the_calendar_is_asked_for(write, form, layout):
    file = write(layout.format(*(form.format(2021, week) for week in (1, 2, 3))))
    with pytest.raises(InputError, match=r'give weeks="iso".*weeks="cdc"'):
        read_cases(file)
    for weeks, days in (("iso", [4, 11, 18]), ("cdc", [3, 10, 17])):
        cases = read_cases(file, weeks=weeks)
        assert (list(cases.index.day), cases.iloc[:, 0].tolist()) == (days, [1, 2, 3])


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("MMWR Year,MMWR Week,n\n2021.0,1.0,5\n", "2021-01-03"),
        ("ISO_YEAR,ISO_WEEK,n\n2021,1,5\n", "2021-01-04"),
        ("Meldejahr,Meldewoche,n\n2021,1,5\n", "2021-01-04"),
        ("mmwr_week,n\n2021-W01,5\n", "2021-01-03"),
        ("Details,Values\nWoche,n\n2021-KW01,5\n2021-KW02,6\n", "2021-01-04"),
    ],
)
def test_a_file_may_name_its_calendar(write, text, first):
    assert read_cases(write(text))["n"].index[0] == pd.Timestamp(first)


def test_a_weeks_doses_fall_on_its_first_day(write):
    assert read_doses(write("week,n\n2021-W01,7\n2021-W02,9\n"))["n"].tolist() == [7, 0, 0, 0, 0, 0, 0, 9]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,week,n\n2014,53,1\n", {"weeks": "iso"}, '2014 has no ISO week 53.*weeks="cdc"'),
        ("year,week,n\n2021,53,1\n", {"weeks": "cdc"}, "the year must be that of the week"),
        ("week,n\n1,1\n2,2\n", {"weeks": "iso", "time": "week"}, "line 2.*must be a year with a week"),
        ("week,n\n202101,1\n", {"weeks": "mmwr"}, 'must be "iso" or "cdc"'),
        ("age,2021-03-01,2021-03-02,2021-03-03*\n0+,1,2,3\n", {}, "heading of column 4"),
        ("age,2021-03-01*,2021-03-02,2021-03-03\n0+,1,2,3\n", {}, "heading of column 2"),
        ("age,2021-03-01,2021-03-02,2021-03-02\n0+,1,2,3\n", {}, "columns 3 and 4 are both for"),
        ("age,01/03/2021,02/03/2021\n0+,1,2\n", {}, "day_first"),
        ("place,2021-03-01,2021-03-02\na,1,2\nb,3,4\n", {"groups": ["all"]}, "differ in place"),
        ("day,n\n0,1\n", {"line_list": True, "value": "n"}, "line_list counts the rows"),
        ("day,age\n0,999\n", {"line_list": True, "groups": AGES}, "line 2.*an age up to 130"),
        ("day,age group\n0,1\n0,2\n0,3\n", {"line_list": True, "groups": AGES}, "seem to number the groups"),
        ("day,age,age_unit\n0,30,months\n", {"line_list": True, "groups": AGES}, "ages in months"),
        ("day,years\n0,30\n", {"line_list": True, "groups": AGES}, "Name it with group: years"),
    ],
)
def test_refusals(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_cases(write(text), **options)


@pytest.mark.parametrize("reader", [read_cases, read_doses])
@pytest.mark.parametrize("periods", ["week 1 2", "month Jan Feb", "Year 2020 2021"])
def test_longer_periods_do_not_pass_for_days(write, reader, periods):
    rows = "{},n{}\n{},5{}\n{},6{}\n"
    heading, first, second = periods.split()
    with pytest.raises(InputError, match=f"'{heading}' does not count days.*add a column of dates or day"):
        reader(write(rows.format(heading, "", first, "", second, "")), value="n")
    dated = reader(write(rows.format(heading, ",day", first, ",0", second, ",7")), value="n")
    assert dated["n"][[0, 7]].tolist() == [5, 6]


def test_a_season_is_no_week(write):
    file = write("season,year,week,n\n2020/21,2020,53,5\n2020/21,2021,1,6\n")
    assert list(read_cases(file, weeks="iso").index.astype(str)) == ["2020-12-28", "2021-01-04"]


def test_a_day_of_the_month_is_no_day_number(write):
    file = write("year,month,day,n\n2021,1,31,5\n2021,2,1,6\n")
    with pytest.raises(InputError, match=r'time=\["year", "month", "day"\]'):
        read_cases(file, value="n")
    cases = read_cases(file, time=["year", "month", "day"])
    assert cases["n"].to_dict() == {pd.Timestamp("2021-01-31"): 5, pd.Timestamp("2021-02-01"): 6}


def test_day_numbers_that_may_be_a_spreadsheets_dates(write):
    with pytest.warns(EpifluxWarning, match='write "date" in the heading'):
        read_cases(write("onset,n\n44256,1\n"), time="onset")
    assert read_cases(write("onset date,n\n44256,1\n")).index[0] == pd.Timestamp("2021-03-01")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("reader", [read_cases, read_doses])
def test_every_layout_of_the_same_people_gives_the_same(write, reader, seed):
    random, size = np.random.default_rng(seed), 60
    days = [datetime.date(2020, 12, 29) + datetime.timedelta(day) for day in range(6)]
    people = pd.DataFrame(
        {
            "id": range(size),
            "onset": [*days, *random.choice(days, size - len(days))],
            "place": random.choice(["north", "south"], size),
            "age": random.integers(0, 100, size),
        }
    )
    banded = people.assign(age=pd.cut(people.age, [0, 20, 65, 100], right=False, labels=AGES))
    expected = pd.crosstab(banded.onset, banded.age)
    long = banded.groupby(["onset", "place", "age"], observed=True).size()
    for text, options in [
        (people.to_csv(index=False), {"line_list": True}),
        (banded.to_csv(index=False, sep=";"), {"line_list": True}),
        (long.rename("n").to_csv(), {"sum_over": "place", "missing": 0}),
        (long.unstack("onset").to_csv(), {"sum_over": "place", "missing": 0}),
        (expected.to_csv(), {}),
        (expected.T.iloc[::-1, ::-1].to_csv(index_label="Date"), {}),
        (expected.T.assign(Total=expected.sum()).to_csv(), {}),
    ]:
        result = reader(write(text), groups=AGES, **options)
        assert list(result.index.date) == days
        assert_array_equal(result, expected)


def test_a_line_list_has_zeros_and_reports_whom_it_leaves_out(write):
    file = write(
        "onset,age\n2021-03-01,<1\n2021-03-01,19.9\n,30\n2021-03-03,90+\n2021-03-03,\n2021-03-03,65\n"
    )
    with pytest.warns(EpifluxWarning) as caught:
        cases = read_cases(file, line_list=True, groups=AGES)
    assert_array_equal(cases, [[2, 0, 0], [0, 0, 0], [0, 0, 2]])
    undated, ageless = (str(warning.message) for warning in caught)
    assert "1 of 6, the first in line 4" in undated
    assert "'unknown' belong to no group" in ageless


def test_a_line_list_of_dates_alone(write):
    assert_array_equal(
        read_cases(write("2021-03-03\n2021-03-01\n2021-03-01\n"), line_list=True), [[2], [0], [1]]
    )


def test_a_line_list_with_counts(write):
    with pytest.warns(EpifluxWarning, match="counts each row once, whatever the column 'cases'"):
        read_cases(write("day,cases\n0,3\n1,4\n"), line_list=True)


@pytest.mark.parametrize(
    ("heading", "options", "cause"),
    [
        ("week", {"value": "n"}, "'week' does not count days"),
        ("Woche", {}, "'Woche' does not count days"),
        ("KW", {"value": "n"}, "'KW' does not count days"),
        ("region", {"sum_over": "region"}, "not whole days, since they differ in age, region"),
        ("step", {"value": "n"}, "not whole days, since they differ in age;.*with time"),
    ],
)
def test_the_rows_of_a_long_table_are_no_days(write, heading, options, cause):
    with pytest.raises(InputError, match=cause):
        read_doses(write(f"{heading},age,n\n1,0-59,10\n1,60+,20\n2,0-59,30\n2,60+,40\n"), **options)


def test_rows_that_are_whole_days(write):
    file = write("age,n\n0-59,10\n0-59,30\n60+,20\n60+,40\n")
    with pytest.raises(InputError, match="not whole days"):
        read_doses(file)
    assert_array_equal(read_doses(file, where={"age": "60+"}), [[20], [40]])
    assert_array_equal(read_doses(write("n,second,note\n5,1,\n7,3,late\n"), value="n"), [[5], [7]])


@pytest.mark.parametrize("labels", [("north", "south"), (1, 2)])
def test_rows_that_may_not_be_days(write, labels):
    with pytest.warns(EpifluxWarning, match="each row is taken as a day, whatever the column 'uge'"):
        read_doses(write("uge,n\n{},5\n{},7\n".format(*labels)), value="n")


@pytest.mark.parametrize("reader", [read_cases, read_doses])
@pytest.mark.parametrize("header", ["KW 1,KW 2", "Jan-21,Feb-21", "May,June", "2020,2021", "2021,\n,1,2"])
def test_periods_along_the_header_are_named_as_the_cause(write, reader, header):
    rows = "\n0-59,10,20\n60+,30,40\n"
    with pytest.raises(InputError, match=r"are not read as times.*in the same cell"):
        reader(write("age," + header + rows))
    assert_array_equal(reader(write("age,2021-W01,2021-W02" + rows)).iloc[[0, -1]], [[10, 30], [20, 40]])


@pytest.mark.parametrize("word", ["AGE", "men"])
def test_a_word_with_ages_is_no_date(write, word):
    file = write(f"YEAR,WEEK,{word} 10-24,{word} 25-49,visits\n2020,53,1,2,30\n2021,1,4,5,60\n")
    assert read_cases(file, weeks="cdc", value="visits")["visits"].tolist() == [30, 60]
    assert_array_equal(read_cases(file, weeks="cdc"), [[1, 2, 30], [4, 5, 60]])
