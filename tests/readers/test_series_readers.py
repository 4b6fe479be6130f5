import datetime
from math import nan

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from epiflux import EpifluxWarning, InputError
from epiflux._readers.series_readers import read_cases, read_doses

AGES = ["0-19", "20-64", "65+"]
DAYS = [datetime.date(2021, 3, day) for day in (12, 13, 14)]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%Y-%m-%dT23:30:00+01:00",
    ],
)
def test_dates(write, form):
    cases = read_cases(write("date,cases\n" + "".join(f"{day:{form}},{day.day}\n" for day in DAYS[::-1])))
    assert (list(cases.index.date), cases["cases"].tolist()) == (DAYS, [12, 13, 14])


def test_spreadsheet_dates(write):
    from_numbers = read_cases(write("Meldedatum,n\n44267,1\n44268,2\n44269,3\n"))
    from_cells = read_cases(write(Cases=[["when", "n"], *([day, day.day - 11] for day in DAYS)]))
    assert list(from_numbers.index.date) == DAYS
    pd.testing.assert_frame_equal(from_numbers, from_cells)


def test_which_way_round_is_asked(write):
    file = write("date,cases\n03/04/2021,1\n04/04/2021,2\n")
    with pytest.raises(InputError, match=r"line 2.*2021-04-03 or 2021-03-04; give day_first"):
        read_cases(file)
    assert str(read_cases(file, day_first=True).index[0].date()) == "2021-04-03"
    assert str(read_cases(file, date_format="%m/%d/%Y").index[0].date()) == "2021-03-04"


def test_missing_observations_do_not_become_zeros(write):
    file = write("day,cases\n0,10\n1,NA\n2,12\n4,-1\n")
    assert_array_equal(read_cases(file)["cases"], [10, nan, 12, nan, -1])
    assert_array_equal(read_cases(file, missing=0)["cases"], [10, 0, 12, 0, -1])
    parts = write("day,age,n\n0,0-9,1\n0,10-19,2\n0,20+,3\n1,0-9,4\n1,20+,5\n")
    assert_array_equal(read_cases(parts, groups=[0, 20]), [[3, 3], [nan, 5]])


def test_weekly_reports_keep_their_step(write):
    cases = read_cases(write("week,n\n2021-W01,1\n2021-W02,2\n2021-W04,4\n"))
    assert list(cases.index.day) == [4, 11, 18, 25]


def test_running_totals(write):
    file = write("day,n\n0,10\n1,12\n3,20\n4,21\n")
    with pytest.warns(EpifluxWarning, match='missing at 1 of 5 times.* left out.* over_gaps="keep"'):
        assert_array_equal(read_cases(file, cumulative=True)["n"], [nan, 2, nan, nan, 1])
    assert_array_equal(read_cases(file, cumulative=True, over_gaps="drop")["n"], [nan, 2, nan, nan, 1])
    assert read_cases(file, cumulative=True, over_gaps="keep")["n"].dropna().to_dict() == {1: 2, 3: 8, 4: 1}
    assert_array_equal(read_cases(file, cumulative=True, missing=0)["n"], [nan, 2, 0, 8, 1])
    assert_array_equal(read_doses(file, cumulative=True)["n"], [10, 2, 0, 8, 1])


def test_parts_with_different_gaps_lose_no_count(write):
    file = write("day,0-9,10+\n0,1,10\n1,,20\n2,4,40\n3,8,\n4,16,160\n5,32,320\n")
    cases = read_cases(file, cumulative=True, over_gaps="keep", groups=["all"])
    assert cases["all"].dropna().to_dict() == {2: 33, 4: 132, 5: 176}
    with pytest.raises(InputError, match=r"'?0-9'? begin or end in a gap of others"):
        read_cases(write("day,0-9,10+\n0,1,10\n1,2,\n2,,40\n"), cumulative=True, over_gaps="keep")
    for options in ({}, {"cumulative": True, "missing": 0}):
        with pytest.raises(InputError, match="give cumulative, and no missing"):
            read_cases(file, over_gaps="keep", **options)


def test_long_table_with_new_and_cumulative_columns_and_overlapping_bands(write):
    new = {"00_04": 1, "05_59": 2, "00_59": 3, "60+": 12, "60_89": 4, "90+": 8}
    file = write(
        "areaName,date,age,newCases,cumCases\n"
        + "".join(f"Aland,{day},{age},{n},{n * day.day}\n" for day in DAYS for age, n in new.items())
    )
    assert_array_equal(read_cases(file, value="newCases", groups=[0, 60]), [[3, 12]] * 3)
    assert_array_equal(
        read_cases(file, value="cumCases", cumulative=True, groups=["total"]), [[nan], [15], [15]]
    )
    with pytest.raises(InputError, match="Name it with value: newCases, cumCases"):
        read_cases(file)


def test_padded_cells_and_total_rows(write):
    text = (
        "Date;Tested;Pct\n2021-03-12;   950; 0,5\n2021-03-13; 2.017; 7,0\n"
        "I alt; 2.967; 5,2\nAntal personer; 2.000; 5,0\n"
    )
    assert_array_equal(read_cases(write(text)), [[950, 0.5], [2017, 7]])


def test_variants(write):
    cases = read_cases(write("day,age,variant,n\n0,0-19,a,1\n0,0-19,b,2\n0,20+,b,4\n0,20+,a,3\n"))
    assert cases.loc[0].to_dict() == {("0-19", "a"): 1, ("0-19", "b"): 2, ("20+", "a"): 3, ("20+", "b"): 4}


def test_joined_files_repeat_their_header(write):
    assert read_cases(write("day,n\n0,1\nday,n\n1,2\n"))["n"].tolist() == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "0,20,300\n0,0,0\n0,50,600\n",
        ",0,1,2\n0,0,20,300\n1,0,0,0\n2,0,50,600\n",
        "V1 V2 V3\n0 20 300\n0 0 0\n0 50 600\n",
        "day,65+,20-64,12-19,Total\n0,300,20,0,320\n2,600,50,0,650\n",
        "date,age,n\n2021-03-14,20-64,50\n2021-03-14,80+,600\n2021-03-12,20-64,20\n2021-03-12,65-79,100\n"
        "2021-03-12,80+,200\n",
    ],
)
def test_doses(write, text):
    assert_array_equal(read_doses(write(text), groups=AGES), [[0, 20, 300], [0, 0, 0], [0, 50, 600]])


def test_doses_that_would_be_lost_are_reported(write):
    with pytest.warns(EpifluxWarning, match="no column for 0-19"):
        doses = read_doses(write("day,65+,20-64\n0,300,20\n"), groups=AGES)
    assert_array_equal(doses, [[0, 20, 300]])
    with pytest.warns(EpifluxWarning, match=r"'65\+' is left out.*for 0 it is 9 and they have no numbers"):
        read_doses(write("day,age,n\n0,65+,9\n1,65-79,1\n1,80+,2\n"))
    with pytest.warns(EpifluxWarning, match="line 2 is not counted"):
        read_doses(write("5\n\n7\n"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0,1,2,3\n1,1,2,3\n", {"groups": AGES}, "4 columns of numbers and no header, for 3 groups"),
        ("day,group,n\n0,1,5\n0,2,6\n0,3,7\n", {"groups": AGES}, "seem to number the groups"),
        ("day,0-19,20+\n0,<5,9\n1,<5,8\n", {"groups": [0, 20]}, "line 2, column '0-19' is '<5'"),
        (",200,300\n4,5,6\n7,8,9\n", {}, "line 1, column '1' is empty"),
        ("NA,NA\n1,2\n3,4\n", {}, "line 1, column '1' is 'NA'"),
        ("a,b\n-,-\n1,2\n3,4\n", {}, "line 2, column 'a' is '-'"),
        ("day,n\n0,-1\n", {}, "from 0"),
        ("day,n\n0.5,1\n", {}, "whole number of days"),
        ("day,n\n0,5\n1,3\n", {"cumulative": True}, "fall by 2"),
        ("date,n\n2021-02-28,1\n2021-02-30,1\n", {}, "line 3.*must be a date"),
        ("day,region,n\n0,a,1\n0,b,2\n", {}, "differ in region.*sum_over"),
        ("day,region,n\n0,north,1\n", {"where": {"region": "nort"}}, "did you mean 'north'"),
    ],
)
def test_refusals(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_doses(write(text), **options)
