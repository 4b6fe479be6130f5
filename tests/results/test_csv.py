import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from epiflux import EpifluxWarning, InputError
from epiflux._results import csv_writing
from epiflux._results.time_series import TimeSeries

RESULT = TimeSeries(
    [-0.5, 0, 1],
    [[[1000, 0.125], [2000, 0]], [[999.5, 1e-30], [1999, 1]], [[998.25, -1e-9], [1998, 2]]],
    groups=["5-14", "=älter"],
    compartments=["S", "I"],
    start_date="2021-03-02",
)
TEXT = """\
time,date,group,S,I
-0.5,2021-03-01,5-14,1000.0,0.125
-0.5,2021-03-01,'=älter,2000.0,0.0
0,2021-03-02,5-14,999.5,1e-30
0,2021-03-02,'=älter,1999.0,1.0
1,2021-03-03,5-14,998.25,-1e-9
1,2021-03-03,'=älter,1998.0,2.0
"""
HEADER, *ROWS = TEXT.splitlines(keepends=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.csv"


def read(path, content, **options):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return TimeSeries.read_csv(path, **options)


def test_the_layout(path):
    RESULT.to_csv(path)
    assert path.read_bytes() == TEXT.encode()
    RESULT.to_csv(text := io.StringIO())
    assert text.getvalue() == TEXT


LABELS = st.lists(
    st.one_of(
        st.text(" '\",;=+-@#|/a1.é\u2028\x85", min_size=1, max_size=5).filter(str.strip),
        st.sampled_from(["time", "date", "group", "NA", "nan", "total", "01", "1.0", "S->I", "a (incidence"]),
    ),
    min_size=1,
    max_size=3,
    unique=True,
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    groups=LABELS,
    names=LABELS,
    times=st.lists(st.floats(-1e4, 1e5), min_size=1, max_size=3, unique=True).map(sorted),
    start=st.none() | st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)),
    data=st.data(),
)
def test_any_result_reads_back_to_the_bit(tmp_path_factory, groups, names, times, start, data):
    finite = st.floats(allow_nan=False, allow_infinity=False)
    values = data.draw(arrays(float, (len(times), len(groups), len(names)), elements=finite))
    series = TimeSeries(times, values, groups=groups, compartments=names, start_date=start)
    path = tmp_path_factory.getbasetemp() / "any.csv"
    series.to_csv(path)
    back = TimeSeries.read_csv(path)
    assert back == series
    assert back.values.tobytes() == values.tobytes()
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    labels = header + [row[-len(names) - 1] for row in rows]
    assert not any(label.lstrip().startswith(tuple("=+-@")) for label in labels)


@pytest.mark.parametrize("block", [1, 7, 30, 1000])
def test_pandas_reads_the_same_numbers_whatever_the_blocks(path, monkeypatch, block):
    monkeypatch.setattr(csv_writing, "_VALUES_AT_ONCE", block)
    values = np.random.default_rng(1).lognormal(0, 30, (5, 4, 3))
    TimeSeries(range(5), values, groups=list("abcd"), compartments=list("SIR")).to_csv(path)
    table = pd.read_csv(path, converters=dict.fromkeys("SIR", float))
    assert table[list("SIR")].to_numpy().tolist() == values.reshape(-1, 3).tolist()
    assert (table["time"].tolist(), "".join(table["group"])) == (sorted([*range(5)] * 4), "abcd" * 5)


def test_incidence_is_not_taken_for_totals(path):
    flows = TimeSeries([0, 1, 2], [[[0]], [[3]], [[10]]], groups=["all"], compartments=["S->I"])
    for written in (flows, flows.incidence()):
        written.to_csv(path)
        assert TimeSeries.read_csv(path).incidence()["S->I"].tolist() == [[3], [7]]


def with_dates(pattern):
    text = TEXT
    for day in (1, 2, 3):
        text = text.replace(f"2021-03-0{day}", datetime.date(2021, 3, day).strftime(pattern))
    return text


SAVED = {
    "windows": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": TEXT.replace(",", "\t").encode("utf-16"),
    "german": TEXT.replace(",", ";").replace(".", ","),
    "title": "A run\n\n" + TEXT + ",,,,\n",
    "spaces": TEXT.replace(",", ", "),
    "padded groups": TEXT.replace("5-14", "5-14 "),
    "thousands": TEXT.replace("1999.0", '"1,999.0"'),
    "sorted by group": HEADER + "".join(ROWS[4::-2] + ROWS[1::2]),
    "day first": with_dates("%d/%m/%Y"),
    "month first": with_dates("%m/%d/%Y"),
    "guard dropped": TEXT.replace("'", ""),
    "row numbers": "," + HEADER + "".join(f"{number},{row}" for number, row in enumerate(ROWS)),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_spreadsheets_save_it(path, name):
    assert read(path, SAVED[name]) == RESULT


def test_a_column_of_remarks_is_left_out_with_a_warning(path):
    with pytest.warns(EpifluxWarning, match="left out: Remarks"):
        assert read(path, HEADER.replace("\n", ",Remarks\n") + "".join(ROWS).replace("\n", ",ok\n")) == RESULT


def test_a_separator_in_a_label_that_has_lost_its_quotes(path):
    assert read(path, "time,group,S\r\n0,a;b,1\r\n1,a;b,2\r\n").groups == ("a;b",)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "date", "group", "S"], [2, datetime.date(2021, 3, 4), "all", 1.234]):
        book.active.append(row)
    book.save(tmp_path / "run.xlsx")
    back = TimeSeries.read_csv(tmp_path / "run.xlsx")
    assert back == TimeSeries([2], [[[1.234]]], groups=["all"], compartments=["S"], start_date="2021-03-02")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        (HEADER, "no rows"),
        ("".join(ROWS), "no header"),
        (TEXT.replace("group", "who"), "a result has time, group"),
        ("time,group\n0,a\n1,a\n", "no column of values"),
        (TEXT.replace("S,I", "S,S"), "several columns named 'S'"),
        (TEXT.removesuffix(ROWS[-1]), "no row for the time 1 and the group '=älter'"),
        (TEXT.removesuffix(",2.0\n"), "line 7 has 4 cells"),
        (TEXT + ROWS[2] + ROWS[3], "lines 4 and 8 are both"),
        (TEXT.replace("999.5", ""), "line 4, column 'S' is empty"),
        (TEXT.replace("999.5", "nan"), "line 4, column 'S' is 'nan'"),
        (TEXT.replace("999.5", "1e999"), "line 4, column 'S'"),
        (TEXT.replace("03-02,5-14", "03-02,"), "line 4, column 'group' is empty"),
        (TEXT.replace("03-03", "03-04"), "line 6, .*dates must advance with the times"),
        (TEXT.replace("1,2021-03-03,'", "1,2021-03-04,'"), "line 7, .*dates must advance"),
        ("time,date,group,S\n0,03/04/2021,all,1\n", "ambiguous"),
        ("time;group;S\n0;all;1.234\n", "ambiguous"),
    ],
)
def test_damaged_or_unclear_files_are_refused(path, content, message):
    with pytest.raises(InputError, match=rf"run\.csv.*{message}"):
        read(path, content)


def test_options_settle_what_is_unclear(path):
    back = read(path, "time;date;group;S\n0;03/04/2021;all;1.234\n", decimal=",", day_first=True)
    assert (back.start_date, back["S"].item()) == (datetime.date(2021, 4, 3), 1234)


@pytest.mark.parametrize("name", ["absent.csv", ".", None])
def test_what_is_no_file_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"no such file|folder|name of a file"):
        TimeSeries.read_csv(name and tmp_path / name)
